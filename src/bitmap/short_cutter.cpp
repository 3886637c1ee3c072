#include "bitmap/short_cutter.h"

#include <algorithm>

#include "bitmap/simd/kernels.h"

namespace plwah {
namespace {

// The first of some words, together with the second if they are an adaptive counter.
struct LeadingWord {
    explicit LeadingWord(std::span<const ShortWord> words) : last(words[0]) {
        if (!ShortLayout::is_fill(last))
            return;
        count = last & ShortLayout::count_mask;
        if (words.size() > 1 && ShortLayout::is_low_half(last, words[1])) {
            last = words[size++];
            count |= (last & ShortLayout::count_mask) << ShortLayout::count_bits;
        }
    }

    std::uint64_t groups() const {
        return count + (!ShortLayout::is_fill(last) || ShortLayout::has_list(last));
    }

    ShortWord last;
    std::size_t size = 1;
    std::uint64_t count = 0; // of a fill
};

// Passes over words for as long as they end within both limits.
Progress pass_words(std::span<const ShortWord> words, Progress at, Progress limit) {
    while (at.words < words.size()) {
        const LeadingWord word(words.subspan(at.words));
        if (at.words + word.size > limit.words || at.groups + word.groups() > limit.groups)
            break;
        at = {at.words + word.size, at.groups + word.groups()};
    }
    return at;
}

} // namespace

// Appends the groups [from, to) of the leading word, or as many as it has.
void ShortCutter::append_part(std::span<const ShortWord> words, std::uint64_t from,
                              std::uint64_t to) {
    using L = ShortLayout;
    const LeadingWord word(words);
    const bool with_last_group = word.groups() > word.count && to > word.count;
    std::uint64_t count = std::min(to, word.count) - from;
    if (count == 0) {
        if (with_last_group)
            piece_.push_back(L::last_group(word.last));
        return;
    }
    if (count > L::count_mask) {
        piece_.push_back(L::kind(word.last) | (count & L::count_mask));
        count >>= L::count_bits;
    }
    piece_.push_back(L::kind(word.last) | (with_last_group ? word.last & L::list_mask : 0) | count);
}

std::optional<Piece> ShortCutter::next_piece(std::span<const ShortWord> words, Row universe,
                                             std::size_t room) {
    constexpr std::uint64_t no_limit = Decoder<ShortWord>::no_group;
    if (next_.words >= words.size())
        return std::nullopt;
    const auto first_row = static_cast<Row>(first_group_ * ShortLayout::group_bits);
    const std::size_t most_words = room / sizeof(SetWord) * 2;

    piece_.clear();
    append_part(words.subspan(next_.words), first_group_ - next_.groups, no_limit);
    const LeadingWord first(words.subspan(next_.words));
    const Progress second = {next_.words + first.size, next_.groups + first.groups()};

    Row end_row = universe;
    if (words.size() - next_.words <= most_words) {
        next_.words = words.size();
    } else {
        // The cut is at the last period that begins within the words that fit. That is less than a
        // period's groups, and so as many words, before their end. Two words are kept for the part
        // of a fill that is left before the cut.
        const std::size_t end_word = next_.words + most_words - 2;
        const std::size_t surely = end_word - period_short_groups - 1;
        const Progress leapt = simd::kernels<ShortWord>().leap(
            words.subspan(second.words, surely - second.words), no_limit - second.groups);
        const Progress before = pass_words(
            words, {second.words + leapt.words, second.groups + leapt.groups}, {surely, no_limit});
        const std::uint64_t end = pass_words(words, before, {end_word, no_limit}).groups;
        first_group_ = end - end % period_short_groups;
        next_ = pass_words(words, before, {end_word, first_group_});
        end_row = static_cast<Row>(first_group_ * ShortLayout::group_bits);
    }

    const std::size_t size = piece_.size();
    piece_.resize(size + next_.words - second.words);
    std::copy(words.begin() + second.words, words.begin() + next_.words, piece_.begin() + size);
    if (next_.words < words.size())
        append_part(words.subspan(next_.words), 0, first_group_ - next_.groups);
    while (ShortLayout::is_bare(piece_.back(), ShortLayout::zero_fill))
        piece_.pop_back();
    piece_.resize(padded_bytes(piece_.size()) / sizeof(ShortWord), 0);
    return Piece{Codec::plwah16, first_row, end_row, std::as_bytes(std::span(piece_))};
}

} // namespace plwah
