#include "query/filter/value_filter.h"

#include "bitmap/simd/kernels.h"
#include "cost/operand.h"

namespace plwah {

namespace {

// Rows are scanned a stripe of blocks at a time. That gathers enough rows in doubt for their cache
// misses to overlap, while their first planes are still cached.
constexpr std::size_t block_words = value_block_rows / mask_word_rows;
constexpr std::size_t stripe_blocks = 8;

bool has_any(std::span<const MaskWord> mask) {
    return std::ranges::any_of(mask, [](MaskWord word) { return word != 0; });
}

void intersect(std::span<MaskWord> mask, const MaskWord* __restrict other) {
    MaskWord* __restrict const words = mask.data();
    for (std::size_t word = 0; word < mask.size(); ++word)
        words[word] &= other[word];
}

// Calls `visit` with the first row and the words of each block of a stripe.
template <typename Visit>
void for_each_block(Row begin, std::span<MaskWord> mask, Visit&& visit) {
    for (std::size_t word = 0; word < mask.size(); word += block_words)
        visit(static_cast<Row>(begin + word * mask_word_rows),
              mask.subspan(word, std::min(block_words, mask.size() - word)));
}

// One operand, as ranges of codes.
class CodeTest {
  public:
    CodeTest(SegmentReader& reader, const SegmentPredicate& operand)
        : values_(reader.row_values(operand.attribute)) {
        const auto code_at = [&](Rank rank) {
            reader.key_at(operand.attribute, rank);
            return values_.code_of(reader.keys(operand.attribute));
        };
        for (const RankRange ranks : operand.ranks.ranges()) {
            pg::check_interrupts();
            ranges_.push_back({code_at(ranks.begin), code_at(ranks.end - 1)});
            require(ranges_.back().least <= ranges_.back().greatest &&
                        (ranges_.size() == 1 || ranges_.end()[-2].greatest < ranges_.back().least),
                    "codes do not ascend with their keys");
        }
    }

    // Calls `visit` with each of the ascending rows, and whether it fails.
    template <typename Visit>
    void test_rows(std::span<const Row> rows, Vector<Code>& codes, Visit&& visit) {
        codes.resize(std::max(codes.size(), rows.size()));
        const Code margin = values_.read_roughly(rows, codes.data());
        if (margin > 0)
            read_near_bounds(rows, margin, codes);
        for (std::size_t at = 0; at < rows.size(); ++at)
            visit(rows[at], !selects(codes[at]));
    }

    // Clears the rows of a stripe that their first planes show to fail.
    void scan_stripe(Row begin, std::span<MaskWord> mask) {
        doubtful_.assign(mask.size(), 0);
        has_doubts_ = false;
        for_each_block(begin, mask, [&](Row first, std::span<MaskWord> words) {
            if (has_any(words) && scan_block(first, words, &doubtful_[words.data() - mask.data()]))
                has_doubts_ = true;
        });
    }

    // Clears those that the first planes have left in doubt, and that fail.
    void settle_stripe(Row begin, std::span<MaskWord> mask, Vector<Row>& listed,
                       Vector<Code>& codes) {
        if (!has_doubts_)
            return;
        intersect(doubtful_, mask.data());
        std::size_t count = 0;
        const auto test_listed = [&] {
            test_rows(std::span(listed).first(std::exchange(count, 0)), codes,
                      [&](Row row, bool fails) {
                          mask[(row - begin) / mask_word_rows] &=
                              ~(MaskWord{fails} << (row - begin) % mask_word_rows);
                      });
        };
        for_each_block(begin, doubtful_, [&](Row first, std::span<MaskWord> words) {
            if (listed.size() - count < value_block_rows)
                test_listed();
            count += list_mask(words, first, &listed[count]);
        });
        test_listed();
    }

  private:
    // Makes those rough codes exact whose margin reaches over the end of a range.
    void read_near_bounds(std::span<const Row> rows, Code margin, Vector<Code>& codes) {
        Vector<Row> near;
        Vector<std::size_t> places;
        for (std::size_t at = 0; at < rows.size(); ++at) {
            const Code code = codes[at];
            const Code most = code + std::min(margin, ~code);
            const CodeBounds* const range = range_at(most);
            if ((code < range->least && range->least <= most) ||
                (code <= range->greatest && range->greatest < most)) {
                near.push_back(rows[at]);
                places.push_back(at);
            }
        }
        Vector<Code> exact(near.size());
        values_.read(near, exact.data());
        for (std::size_t at = 0; at < near.size(); ++at)
            codes[places[at]] = exact[at];
    }

    // Returns whether it has marked any rows as doubtful.
    bool scan_block(Row begin, std::span<MaskWord> mask, MaskWord* doubtful) {
        const ValueBlock& block = values_.block_of(begin);
        require(block.begin() == begin && mask_words_for(block.end() - begin) == mask.size(),
                "a block of row values has impossible rows");
        const CodeBounds bounds = block.bounds();
        const std::span<const CodeBounds> ranges = overlapping(bounds);
        if (ranges.empty())
            std::ranges::fill(mask, 0);
        if (ranges.empty() ||
            (ranges.front().least <= bounds.least && bounds.greatest <= ranges.front().greatest))
            return false;
        if (ranges.size() > max_scanned_ranges) {
            std::ranges::copy(mask, doubtful);
            return true;
        }

        std::array<MaskWord, block_words> inside{};
        const Plane plane = block.plane(0);
        MaskWord* const on_edge = block.planes() > 1 ? doubtful : nullptr;
        values_.scan_first_plane([&](const std::uint8_t* bytes, const void* upcoming) {
            for (const CodeBounds& range : ranges)
                simd::active_target().planes.mark(bytes, mask.size(),
                                                  in_plane(range, bounds, plane), inside.data(),
                                                  on_edge, upcoming);
        });
        intersect(mask, inside.data());
        return on_edge != nullptr;
    }

    // The last range that begins at or before a code, or else the first. There is no branch that
    // depends on the code, since half of them would be mispredicted.
    const CodeBounds* range_at(Code code) const {
        const CodeBounds* range = ranges_.data();
        for (std::size_t size = ranges_.size(); size > 1; size -= size / 2)
            range += range[size / 2].least <= code ? size / 2 : 0;
        return range;
    }

    bool selects(Code code) const {
        const CodeBounds* const range = range_at(code);
        return code - range->least <= range->greatest - range->least;
    }

    std::span<const CodeBounds> overlapping(CodeBounds bounds) const {
        const auto first =
            std::ranges::lower_bound(ranges_, bounds.least, {}, &CodeBounds::greatest);
        return {first, std::ranges::upper_bound(first, ranges_.end(), bounds.greatest, {},
                                                &CodeBounds::least)};
    }

    // An end of the range that is outside the block leaves no doubt, so the other stands in for it.
    static ByteRange in_plane(CodeBounds range, CodeBounds block, Plane plane) {
        const auto byte_of = [&](Code code) {
            return static_cast<std::uint8_t>(
                (std::clamp(code, block.least, block.greatest) - block.least) >> plane.shift);
        };
        const std::uint8_t low = byte_of(range.least);
        const std::uint8_t high = byte_of(range.greatest);
        return {
            low,
            high,
            {range.least > block.least ? low : high, range.greatest < block.greatest ? high : low}};
    }

    RowValueReader& values_;
    Vector<CodeBounds> ranges_; // ascending and apart
    Vector<MaskWord> doubtful_; // of the stripe
    bool has_doubts_ = false;
};

// By all first planes before any later one: by then few rows are left in doubt.
void scan_blocks(RowSet& rows, std::span<CodeTest> tests) {
    constexpr Row stripe_rows = stripe_blocks * value_block_rows;
    rows.make_dense();
    std::array<MaskWord, stripe_blocks * block_words> words;
    Vector<Row> listed(value_block_rows + max_gathered_rows);
    Vector<Code> codes;
    for (Row begin = 0; begin < rows.universe(); begin += stripe_rows) {
        pg::check_interrupts();
        const Row end = std::min(begin + stripe_rows, rows.universe());
        const std::span<MaskWord> mask = std::span(words).first(mask_words_for(end - begin));
        rows.to_mask(begin, end, mask.data());
        if (!has_any(mask))
            continue;
        for (CodeTest& test : tests)
            test.scan_stripe(begin, mask);
        for (CodeTest& test : tests)
            test.settle_stripe(begin, mask, listed, codes);
        rows.intersect_mask(begin, end, mask.data());
    }
}

RowSet look_up_rows(const Segment& segment, const RowSet& rows, std::span<CodeTest> tests) {
    RowSet passed = segment.no_rows();
    RowSet::Reader members(rows);
    std::array<Row, 1024> batch;
    Vector<Code> codes;
    while (std::size_t count = members.read(batch)) {
        pg::check_interrupts();
        for (CodeTest& test : tests)
            test.test_rows(std::span(batch).first(std::exchange(count, 0)), codes,
                           [&](Row row, bool fails) {
                               batch[count] = row;
                               count += fails ? 0 : 1;
                           });
        passed.add(std::span(batch).first(count));
    }
    return passed;
}

} // namespace

void narrow_by_values(SegmentReader& reader, RowSet& rows, ValueOperands operands) {
    const Row count = operands.empty() ? 0 : rows.estimate();
    if (count == 0)
        return;
    Vector<CodeTest> tests;
    tests.reserve(operands.size());
    for (const SegmentPredicate* const operand : operands)
        tests.emplace_back(reader, *operand);
    reader.counters().row_value_operands += operands.size();

    const Segment& segment = reader.segment();
    const SegmentPredicate& first = *operands.front();
    const ValueTestTime time(segment.summary().attribute(first.attribute), segment.rows(),
                             first.ranks.ranges().size(), count);
    if (time.look_up < time.scan)
        rows = look_up_rows(segment, rows, tests);
    else
        scan_blocks(rows, tests);
}

} // namespace plwah
