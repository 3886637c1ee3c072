// Reads PLWAH words as ascending runs of groups. This defines what words mean and which are
// refused; a SIMD kernel must agree with it, or leave the words to it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>

#include "base/malformed.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// How far a kernel got through some words.
struct Progress {
    std::size_t words;
    std::uint64_t groups;
};

// Stands on one run at a time and passes over zero fills. Any words are safe to decode: it throws
// Malformed before it shows a member at or past the limit. It does not insist on canonical form.
template <typename Word>
class Decoder {
    using L = Layout<Word>;

  public:
    // Passes over leading words that together stand for at most so many groups.
    using Leap = Progress (*)(std::span<const Word> words, std::uint64_t groups);

    static constexpr std::uint64_t no_group = ~std::uint64_t{0};

    Decoder() = default;

    // The first word begins at first_group, which is within the limit.
    explicit Decoder(std::span<const Word> words, std::uint64_t limit = member_limit,
                     std::uint64_t first_group = 0)
        : words_(words), group_(first_group), whole_groups_(limit / L::group_bits),
          last_bits_(L::bits_below(limit % L::group_bits)) {
        advance();
    }

    bool done() const { return run_.first == no_group; }
    const Run<Word>& run() const { return run_; } // begins at no_group when done

    // Inline for the two commonest words, a literal and a zero fill with a position list.
    [[gnu::always_inline]] void advance() {
        if (after_ones_ == 0 && next_ < words_.size()) {
            const Word word = words_[next_];
            const bool literal = !L::is_fill(word);
            const std::uint64_t count = literal ? 0 : word & L::count_mask;
            if (group_ + count < whole_groups_ &&
                (literal || (L::kind(word) == L::zero_fill && L::has_list(word) && count != 0))) {
                ++next_;
                group_ += count + 1;
                run_ = {group_ - 1, group_, literal ? word : L::listed_bits(word)};
                return;
            }
        }
        advance_generally();
    }

    // Drops the part of this run that lies before the group, which is at most its end.
    void consume(std::uint64_t group) {
        if (group == run_.end)
            advance();
        else
            run_.first = group;
    }

    // Drops everything before the group.
    void skip_to(std::uint64_t group) {
        const std::uint64_t reach = std::min(group, whole_groups_);
        if (leap_ != nullptr && group_ < reach)
            jump(leap_(unread(), reach - group_));
        while (run_.end <= group && !done())
            advance();
        run_.first = std::max(run_.first, group);
    }

    // Worth it when skips are long. The leap must know of adaptive counters if there are any.
    void skip_with(Leap leap) { leap_ = leap; }

    // For kernels that take over: the words after this run, and the group at which they begin.
    std::span<const Word> unread() const {
        return after_ones_ == 0 ? words_.subspan(next_) : std::span<const Word>();
    }
    std::uint64_t next_group() const { return group_; }
    std::uint64_t whole_groups() const { return whole_groups_; }
    void jump(Progress progress) {
        next_ += progress.words;
        group_ += progress.groups;
    }

    // Carries on in a copy of the same words.
    void rebind(std::span<const Word> words) { words_ = words; }

  private:
    [[gnu::noinline]] void advance_generally() {
        if (after_ones_ != 0)
            return show(1, std::exchange(after_ones_, 0));
        while (next_ < words_.size()) {
            Word word = words_[next_++];
            if (!L::is_fill(word))
                return show(1, word);
            const std::uint64_t count = read_count(word);
            if (L::kind(word) == L::one_fill) {
                show(count, L::full_group);
                after_ones_ = L::has_list(word) ? L::full_group ^ L::listed_bits(word) : 0;
                return;
            }
            pass(count, 0);
            if (L::has_list(word))
                return show(1, L::listed_bits(word));
        }
        run_ = {no_group, no_group, 0};
    }

    // Leaves in `fill` the word that holds the position list. Where no counter is adaptive each
    // word is read alone, as the SIMD kernels read it.
    std::uint64_t read_count(Word& fill) {
        std::uint64_t count = fill & L::count_mask;
        if (L::has_adaptive_counters(whole_groups_) && next_ < words_.size() &&
            L::is_low_half(fill, words_[next_])) {
            fill = words_[next_++];
            count |= static_cast<std::uint64_t>(fill & L::count_mask) << L::count_bits;
            if (count > whole_groups_)
                throw Malformed("bitmap runs past its end");
        }
        if ((fill & L::count_mask) == 0)
            throw Malformed("fill has a count of zero");
        return count;
    }

    void pass(std::uint64_t groups, Word bits) {
        const std::uint64_t end = group_ + groups;
        if (end > whole_groups_ &&
            (end > whole_groups_ + 1 || last_bits_ == 0 || (bits & ~last_bits_) != 0))
            throw Malformed("bitmap runs past its end");
        group_ = end;
    }

    void show(std::uint64_t groups, Word bits) {
        pass(groups, bits);
        run_ = {group_ - groups, group_, bits};
    }

    std::span<const Word> words_;
    std::size_t next_ = 0;
    std::uint64_t group_ = 0;
    std::uint64_t whole_groups_ = 0; // groups that lie wholly below the limit
    Word last_bits_ = 0;             // the bits of the next group that do
    Word after_ones_ = 0;            // the group that a one-fill's position list stands for
    Run<Word> run_ = {no_group, no_group, 0};
    Leap leap_ = nullptr;
};

// Takes runs as an Encoder does, and only counts their members.
template <typename Word>
struct Counter {
    std::uint64_t members = 0;

    void put(const Run<Word>& run) { members += (run.end - run.first) * std::popcount(run.bits); }
};

template <typename Word>
std::uint64_t count_members(Decoder<Word> decoder) {
    Counter<Word> counter;
    for (; !decoder.done(); decoder.advance())
        counter.put(decoder.run());
    return counter.members;
}

} // namespace plwah
