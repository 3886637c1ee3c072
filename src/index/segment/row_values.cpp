#include "index/segment/row_values.h"

#include "bitmap/simd/kernels.h"
#include "pg/recent_buffers.h"

extern "C" {
#include "access/tupmacs.h"
}

#include <numeric>

namespace plwah {

RowValueReader::RowValueReader(const Segment& segment, Attribute attribute)
    : segment_(segment), attribute_(attribute),
      summary_(segment.summary().attribute(attribute).row_values),
      coder_(segment.index(), attribute, summary_.coding),
      blocks_(segment.index(), {segment.entry().id, summary_.blocks}) {
    require(blocks_.end() == segment.rows(),
            "a column's row values do not have their segment's number of rows");
    // A corrupt coding could otherwise make an integer pass for a pointer.
    require(summary_.coding == Coding::key_number ||
                (summary_.coding == direct_coding_for(segment.index(), attribute) &&
                 summary_.scale <= pg::Decimal::max_scale),
            "a column's row values do not go with its type");
    if (segment.summary().attribute(attribute).null_rows > 0)
        null_code_ = summary_.greatest_code;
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

// Scattered rows are a cache miss each. All those of several blocks are asked for before the first
// is needed, so that they overlap.
Code RowValueReader::read_planes(std::span<const Row> rows, unsigned max_planes, Code* codes) {
    constexpr std::size_t blocks_ahead = 16;
    unsigned unread_bits = 0;
    while (!rows.empty()) {
        prefetched_.clear();
        while (!rows.empty() && prefetched_.size() < blocks_ahead) {
            const ValueBlock& block = block_of(rows.front());
            const std::span<const Row> most = rows.first(std::min(rows.size(), max_gathered_rows));
            prefetched_.push_back({block,
                                   {most.begin(), std::ranges::lower_bound(most, block.end())},
                                   std::min(block.planes(), max_planes)});
            if (block.planes() > max_planes)
                unread_bits = std::max(unread_bits, block.plane(max_planes - 1).shift);
            prefetch(prefetched_.back());
            rows = rows.subspan(prefetched_.back().rows.size());
        }
        for (const RowsInBlock& some : prefetched_)
            read(some, std::exchange(codes, codes + some.rows.size()));
    }
    return (Code{1} << unread_bits) - 1;
}

void RowValueReader::prefetch(const RowsInBlock& some) const {
    constexpr std::size_t cache_line = 64;
    if (copied_block_ == some.block.begin())
        return;
    for (unsigned number = 0; number < some.planes; ++number) {
        const char* const plane = expect_plane(some.block.link(number));
        if (plane == nullptr)
            continue;
        const unsigned width = some.block.plane(number).width;
        const auto byte_of = [&, first = some.block.begin()](Row row) {
            return (row - first) * width / 8;
        };
        const std::size_t begin = byte_of(some.rows.front());
        const std::size_t end = byte_of(some.rows.back()) + cache_line;
        if (some.rows.size() * cache_line < end - begin)
            for (const Row row : some.rows)
                __builtin_prefetch(plane + byte_of(row));
        else
            for (std::size_t byte = begin; byte < end; byte += cache_line)
                __builtin_prefetch(plane + byte);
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

void RowValueReader::read(const RowsInBlock& some, Code* codes) {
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
    // Codes index arrays, so a damaged plane must not yield one that is too great.
    const CodeBounds bounds = block.bounds();
    require(kernels.join(parts, bounds.bits(), bounds.least, {codes, some.rows.size()}) <=
                bounds.greatest - bounds.least,
            "a row value exceeds the bounds of its block");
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
