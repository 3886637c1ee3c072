#include "query/filter/code_counts.h"

#include "bitmap/simd/kernels.h"

namespace plwah {

namespace {

class CodeCounter {
  public:
    explicit CodeCounter(RowValueReader& values)
        : values_(values), counts_(values.summary().greatest_code + 1) {}

    void add_block(Row begin, std::span<const MaskWord> mask) {
        const ValueBlock& block = values_.block_of(begin);
        require(block.begin() == begin && mask_words_for(block.end() - begin) == mask.size(),
                "a block of row values has impossible rows");
        if (block.planes() == 1)
            return add_bytes(block.bounds().least, mask);
        listed_.resize(value_block_rows);
        codes_.resize(value_block_rows);
        const std::size_t count = list_mask(mask, begin, listed_.data());
        values_.read(std::span(listed_).first(count), codes_.data());
        for (const Code code : std::span(codes_).first(count))
            ++counts_[code];
    }

    Vector<Row> finish() {
        flush_bytes();
        return std::move(counts_);
    }

  private:
    // A counter would otherwise often have to wait for its own last increment.
    static constexpr std::size_t turns = 4;

    // Codes of one plane are counted as the bytes that they are, with no row ever being listed.
    void add_bytes(Code least, std::span<const MaskWord> mask) {
        if (least != least_)
            flush_bytes();
        least_ = least;
        std::array<std::uint8_t, value_block_rows + pick_slack> parts;
        std::size_t count = 0;
        values_.scan_first_plane([&](const std::uint8_t* bytes, const void* upcoming) {
            count = simd::active_target().planes.pick(bytes, mask, parts.data(), upcoming);
        });
        std::size_t at = 0;
        for (; at + turns <= count; at += turns)
            for (std::size_t turn = 0; turn < turns; ++turn)
                ++by_byte_[turn][parts[at + turn]];
        for (; at < count; ++at)
            ++by_byte_[0][parts[at]];
    }

    void flush_bytes() {
        for (std::array<Row, 256>& of_turn : by_byte_) {
            for (std::size_t byte = 0; byte < of_turn.size(); ++byte) {
                if (of_turn[byte] == 0)
                    continue;
                require(least_ + byte < counts_.size(), "a row value exceeds the greatest code");
                counts_[least_ + byte] += std::exchange(of_turn[byte], 0);
            }
        }
    }

    RowValueReader& values_;
    Vector<Row> counts_;
    Code least_ = 0; // what a byte of 0 stands for
    std::array<std::array<Row, 256>, turns> by_byte_{};
    Vector<Row> listed_;
    Vector<Code> codes_;
};

} // namespace

Vector<Row> count_codes(RowValueReader& values, RowSet& rows) {
    CodeCounter counter(values);
    rows.make_dense();
    std::array<MaskWord, mask_words_for(value_block_rows)> words;
    for (Row begin = 0; begin < rows.universe(); begin += value_block_rows) {
        pg::check_interrupts();
        const Row end = std::min(begin + value_block_rows, rows.universe());
        const std::span<MaskWord> mask = std::span(words).first(mask_words_for(end - begin));
        rows.to_mask(begin, end, mask.data());
        if (std::ranges::any_of(mask, [](MaskWord word) { return word != 0; }))
            counter.add_block(begin, mask);
    }
    return counter.finish();
}

} // namespace plwah
