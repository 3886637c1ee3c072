#include "index/segment/row_values.h"

#include "bitmap/simd/kernels.h"
#include "pg/storage/recent_buffers.h"

extern "C" {
#include "access/tupmacs.h"
}

#include <numeric>

namespace plwah {

namespace {

// Up to this many rows of a block are read without the kernels, whose set-up would take longer.
constexpr std::size_t few_rows = 4;

// As many of the ascending rows as one gathering takes. The first lies before the end.
std::span<const Row> rows_before(std::span<const Row> rows, Row end) {
    rows = rows.first(std::min(rows.size(), max_gathered_rows));
    std::size_t bound = 1;
    while (bound < rows.size() && rows[bound] < end)
        bound *= 2;
    return {rows.begin(),
            std::lower_bound(
                rows.begin() + static_cast<std::ptrdiff_t>(bound / 2 + 1),
                rows.begin() + static_cast<std::ptrdiff_t>(std::min(bound, rows.size())), end)};
}

// Codes index arrays, so a damaged plane must not yield one that is too great.
void check_offset(const ValueBlock& block, Code offset) {
    require(offset <= block.bounds().greatest - block.bounds().least,
            "a row value exceeds the bounds of its block");
}

} // namespace

RowValueReader::RowValueReader(const Segment& segment, Attribute attribute)
    : RowValueReader(segment, attribute, segment.summary().attribute(attribute).row_values,
                     segment.rows()) {
    if (segment.summary().attribute(attribute).null_rows > 0)
        null_code_ = summary_.greatest_code;
}

RowValueReader::RowValueReader(const Segment& segment, Attribute attribute,
                               const RowValueSummary& summary, Rank size)
    : segment_(segment), attribute_(attribute), summary_(summary),
      coder_(segment.index(), attribute, summary_.coding),
      blocks_(segment.index(), {segment.entry().id, summary_.blocks}) {
    require(blocks_.end() == size,
            "a column's row values do not have their segment's number of rows");
    // A corrupt coding could otherwise make an integer pass for a pointer.
    require(summary_.coding == Coding::key_number ||
                (summary_.coding == direct_coding_for(segment.index(), attribute) &&
                 summary_.scale <= pg::Decimal::max_scale),
            "a column's row values do not go with its type");
}

void RowValueReader::find_block(Row row) {
    const bool follows = block_.end() > 0 && row >= block_.end() &&
                         row - block_.end() < value_block_rows && blocks_.next();
    if (!follows || row >= blocks_.entry().end)
        require(blocks_.seek_rank(row), "a row has no value");
    block_ = ValueBlock(blocks_.entry(), summary_.greatest_code);
}

const char* RowValueReader::expect_plane(PieceLink link) const {
    const char* const page = pg::expect_page(segment_.index().relation(), link.block);
    return page != nullptr ? page + page_header_size + link.offset : nullptr;
}

void RowValueReader::scan_first_plane(const PlaneVisitor& visit) const {
    const std::optional<TreeEntry> next = blocks_.peek();
    const char* const upcoming = next && (next->flags & NodeSlot::in_pieces) != 0
                                     ? expect_plane(load<PieceLink>(next->payload))
                                     : nullptr;
    with_plane(block_, 0, [&](const std::uint8_t* bytes) {
        const unsigned width = block_.plane(0).width;
        if (width == 8)
            return visit(bytes, upcoming != nullptr ? static_cast<const void*>(upcoming) : bytes);
        std::array<std::uint8_t, value_block_rows> unpacked;
        simd::active_target().planes.unpack(
            bytes, width, mask_words_for(block_.end() - block_.begin()), unpacked.data());
        visit(unpacked.data(), unpacked.data());
    });
}

void RowValueReader::read(std::span<const Row> rows, Code* codes) {
    read_planes(rows, sizeof(Code), codes);
}

Code RowValueReader::read_roughly(std::span<const Row> rows, Code* codes) {
    return read_planes(rows, 2, codes);
}

// Reading a plane starts with cache misses for its buffer's descriptor, the page's address
// translation, header and trailer. Those are asked for some blocks ahead, so that they overlap.
Code RowValueReader::read_planes(std::span<const Row> rows, unsigned max_planes, Code* codes) {
    unsigned unread_bits = 0;
    std::size_t expected = 0;
    for (std::size_t done = 0; done < expected || !rows.empty(); ++done) {
        while (!rows.empty() && expected < done + expected_.size()) {
            const ValueBlock& block = block_of(rows.front());
            RowsInBlock& some = expected_[expected++ % expected_.size()];
            some = {block, rows_before(rows, block.end()), std::min(block.planes(), max_planes)};
            if (block.planes() > max_planes)
                unread_bits = std::max(unread_bits, block.plane(max_planes - 1).shift);
            expect(some);
            rows = rows.subspan(some.rows.size());
            if (rows.empty() && some.rows.size() > few_rows)
                expect_next_block(max_planes);
        }
        const RowsInBlock& some = expected_[done % expected_.size()];
        if (some.rows.size() <= few_rows)
            read_few(some, codes);
        else
            read_many(some, codes);
        codes += some.rows.size();
    }
    return (Code{1} << unread_bits) - 1;
}

// With more rows than a plane has cache lines, the processor does better by itself.
void RowValueReader::expect(const RowsInBlock& some) const {
    constexpr std::size_t cache_lines = value_block_rows / 64;
    for (unsigned number = 0; number < some.planes; ++number) {
        const char* const plane = expect_plane(some.block.link(number));
        if (plane == nullptr || some.rows.size() > cache_lines * run_length_)
            continue;
        const unsigned width = some.block.plane(number).width;
        for (const Row row : some.rows)
            __builtin_prefetch(plane + (row - some.block.begin()) * width / 8);
    }
}

void RowValueReader::expect_next_block(unsigned max_planes) const {
    const std::optional<TreeEntry> next = blocks_.peek();
    if (!next || (next->flags & NodeSlot::in_pieces) == 0)
        return;
    const std::size_t planes =
        std::min<std::size_t>(next->payload.size() / sizeof(PieceLink), max_planes);
    for (std::size_t number = 0; number < planes; ++number)
        expect_plane(load<PieceLink>(next->payload, number * sizeof(PieceLink)));
}

void RowValueReader::read_few(const RowsInBlock& some, Code* codes) const {
    const ValueBlock& block = some.block;
    std::array<Code, few_rows> offsets{};
    for (unsigned number = 0; number < some.planes; ++number) {
        const Plane plane = block.plane(number);
        with_plane(block, number, [&](const std::uint8_t* bytes) {
            for (std::size_t at = 0; at < some.rows.size(); ++at)
                offsets[at] |= Code{part_of(bytes, plane.width, some.rows[at] - block.begin())}
                               << plane.shift;
        });
    }
    for (std::size_t at = 0; at < some.rows.size(); ++at) {
        check_offset(block, offsets[at]);
        codes[at] = block.bounds().least + offsets[at];
    }
}

void RowValueReader::copy_planes(const ValueBlock& block) {
    copied_block_.reset();
    copied_planes_.resize(std::max<std::size_t>(copied_planes_.size(),
                                                std::size_t{block.planes()} * value_block_rows));
    for (unsigned number = 0; number < block.planes(); ++number)
        with_plane(block, number, [&](const std::uint8_t* plane) {
            std::copy_n(plane, block.link(number).size,
                        &copied_planes_[std::size_t{number} * value_block_rows]);
        });
    copied_block_ = block.begin();
}

void RowValueReader::read_many(const RowsInBlock& some, Code* codes) {
    const simd::PlaneKernels& kernels = simd::active_target().planes;
    const ValueBlock& block = some.block;
    CodeParts parts;
    for (unsigned number = some.planes; number < block.planes(); ++number)
        std::fill_n(parts[number], some.rows.size(), 0);
    // Rows this dense take many batches to get through a block, and a copy costs less than a pin.
    const bool is_dense = some.rows.size() > max_gathered_rows / 2 &&
                          some.rows.back() - some.rows.front() < value_block_rows / 4;
    if (is_dense && some.planes == block.planes() && copied_block_ != block.begin())
        copy_planes(block);
    for (unsigned number = 0; number < some.planes; ++number) {
        const auto gather = [&](const std::uint8_t* plane) {
            kernels.gather(plane, block.plane(number).width, block.begin(), some.rows,
                           parts[number]);
        };
        if (copied_block_ == block.begin())
            gather(&copied_planes_[std::size_t{number} * value_block_rows]);
        else
            with_plane(block, number, gather);
    }
    const CodeBounds bounds = block.bounds();
    check_offset(block,
                 kernels.join(parts, bounds.bits(), bounds.least, {codes, some.rows.size()}));
}

// Each block's rows are visited in the order of their codes, which saves most of the searches in
// the key tree.
void RowValueReader::for_each_key(Row begin, Row end,
                                  const std::function<void(Row, const Key&)>& visit) {
    pg::Context made_keys("plwah row values");
    Vector<Row> rows;
    Vector<Code> codes;
    for (; begin < end; begin += rows.size(), made_keys.reset()) {
        pg::check_interrupts();
        rows.resize(std::min(end, block_of(begin).end()) - begin);
        codes.resize(rows.size());
        std::iota(rows.begin(), rows.end(), begin);
        read(rows, codes.data());
        if (summary_.coding == Coding::key_number)
            std::ranges::sort(rows, {},
                              [&](Row row) { return std::pair(codes[row - begin], row); });

        std::optional<Code> last;
        Key key;
        for (const Row row : rows) {
            if (std::exchange(last, codes[row - begin]) != codes[row - begin]) {
                const pg::InContext current(made_keys.get());
                key = key_of(codes[row - begin]);
            }
            visit(row, key);
        }
    }
}

Code RowValueReader::code_of(const TreeCursor& keys) const {
    if (summary_.coding == Coding::key_number)
        return keys.number();
    if (keys.entry().key.null)
        return summary_.greatest_code;
    const std::optional<pg::Decimal> integer = coder_.integer_of(keys.entry().key);
    require(integer.has_value(), "a key has no code");
    return plwah::code_of(summary_, integer ? integer->units : 0);
}

Key RowValueReader::key_of(Code code) {
    if (summary_.coding == Coding::key_number) {
        const pg::InContext current(context_);
        TreeCursor& keys = keys_ ? *keys_ : keys_.emplace(segment_.key_tree(attribute_));
        keys.seek_number(code);
        return keys.entry().key;
    }
    if (code == null_code_)
        return {};
    if (summary_.coding == Coding::decimal) {
        const auto* const value = reinterpret_cast<const std::byte*>(DatumGetPointer(
            pg::call([&] { return pg::numeric_of(integer_of(summary_, code), summary_.scale); })));
        return {{value, VARSIZE(value)}, false};
    }
    const std::size_t size = segment_.index().format().layout(attribute_).size;
    store_att_byval(&by_value_, datum_of(code), static_cast<int>(size));
    return {bytes_of(by_value_).first(size), false};
}

} // namespace plwah
