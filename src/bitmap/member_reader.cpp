#include "bitmap/member_reader.h"

#include <algorithm>
#include <numeric>

#include "bitmap/simd/kernels.h"

namespace plwah {

template <typename Word>
std::size_t MemberReader<Word>::read(std::span<Row> out) {
    // A kernel gives up on a whole batch for one unusual word, so it is not asked again at once.
    constexpr unsigned groups_between_tries = 32;
    // Rather than fill the last of the output bit by bit, leave it to the next call.
    constexpr std::size_t little_room = 64;

    std::size_t size = 0;
    for (unsigned wait = 0;;) {
        const auto base = static_cast<Row>((next_group_ - 1) * L::group_bits);
        Word bits = bits_;
        if (bits == L::full_group && out.size() - size >= L::group_bits) {
            std::iota(&out[size], &out[size] + L::group_bits, base);
            size += L::group_bits;
            bits = 0;
        }
        for (; bits != 0 && size < out.size(); bits &= bits - 1)
            out[size++] = base + std::countr_zero(bits);
        bits_ = bits;
        if (size == out.size())
            return size;

        if (wait > 0) {
            --wait;
        } else if (next_group_ >= runs_.run().end || !groups_.empty()) {
            size += read_by_kernel(out.subspan(size));
            if (size > 0 && out.size() - size < little_room)
                return size;
            wait = groups_between_tries;
        }
        if (!load_group())
            return size;
    }
}

template <typename Word>
std::optional<Row> MemberReader<Word>::seek(Row row) {
    const std::size_t group = row / L::group_bits;
    if (group >= next_group_) {
        bits_ = 0;
        next_group_ = group;
    }
    for (;;) {
        if (group + 1 == next_group_)
            bits_ &= ~L::bits_below(row % L::group_bits);
        if (bits_ != 0)
            return static_cast<Row>((next_group_ - 1) * L::group_bits + std::countr_zero(bits_));
        if (!load_group())
            return std::nullopt;
    }
}

// The decoder stays on the run of the loaded group, so that a kernel can take the words after it.
template <typename Word>
bool MemberReader<Word>::load_group() {
    if constexpr (may_be_dense) {
        if (next_group_ < groups_.size()) {
            if (groups_[next_group_] == 0)
                next_group_ +=
                    simd::kernels<Word>().count_leading_empty(groups_.subspan(next_group_));
            if (next_group_ == groups_.size())
                return false;
            bits_ = groups_[next_group_++];
            return true;
        }
    }
    runs_.skip_to(next_group_);
    if (runs_.done())
        return false;
    bits_ = runs_.run().bits;
    next_group_ = runs_.run().first + 1;
    return true;
}

template <typename Word>
std::size_t MemberReader<Word>::read_by_kernel(std::span<Row> out) {
    if constexpr (may_be_dense) {
        if (!groups_.empty()) {
            const simd::Listed listed =
                simd::kernels<Word>().list_groups(groups_, next_group_, out);
            next_group_ += listed.progress.groups;
            return listed.rows;
        }
    }
    // After a seek the unread words may begin before the rows that are wanted.
    constexpr std::size_t few_words = 8;
    if (runs_.unread().size() < few_words || runs_.next_group() < next_group_)
        return 0;
    const simd::Listed listed = simd::kernels<Word>().list_words(
        {runs_.unread(), static_cast<std::uint32_t>(runs_.next_group()),
         static_cast<Row>(runs_.whole_groups() * L::group_bits)},
        out);
    runs_.jump(listed.progress);
    return listed.rows;
}

template class MemberReader<std::uint16_t>;
template class MemberReader<std::uint32_t>;
template class MemberReader<std::uint64_t>;

} // namespace plwah
