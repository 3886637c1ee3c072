// Lists the rows of a compressed or an uncompressed bitmap in ascending order, for one word size. A
// reader only points to the words, which must outlive it, and never moves back.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/words.h"

namespace plwah {

template <typename Word>
class MemberReader {
    using L = Layout<Word>;

    // Nothing is kept uncompressed in 16-bit words.
    static constexpr bool may_be_dense = sizeof(Word) > 2;

  public:
    MemberReader(std::span<const Word> words, Row end_row, std::uint32_t first_group)
        : runs_(words, end_row, first_group) {}
    explicit MemberReader(std::span<const Word> groups) requires may_be_dense : groups_(groups) {}

    std::size_t read(std::span<Row> out);
    std::optional<Row> seek(Row row);

  private:
    bool load_group();
    std::size_t read_by_kernel(std::span<Row> out);

    // The source is one of these two; the other is empty.
    Decoder<Word> runs_;
    std::span<const Word> groups_;

    std::size_t next_group_ = 0; // groups before it have been loaded
    Word bits_ = 0;              // the unread members of the last of them
};

extern template class MemberReader<std::uint16_t>;
extern template class MemberReader<std::uint32_t>;
extern template class MemberReader<std::uint64_t>;

} // namespace plwah
