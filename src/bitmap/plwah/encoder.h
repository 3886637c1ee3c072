// Writes PLWAH words. It always gives the canonical form, so that equal sets have equal words,
// whichever calls they were built by.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>

#include "base/memory.h"
#include "bitmap/plwah/read_ahead.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// A bitmap that grows at its end and is in canonical form after every call. What is added lies
// below member_limit, and in or after the last group so far; skipped groups are empty. With 16-bit
// words the caller sees to it that no fill is longer than longest_short_fill.
template <typename Word>
class Encoder {
    using L = Layout<Word>;

  public:
    std::span<const Word> words() const { return words_; }
    std::uint64_t end_group() const { return end_; } // one past the last group with a member

    void clear() {
        words_.clear();
        end_ = 0;
    }

    void add(std::uint64_t member) {
        put_group(member / L::group_bits, Word{1} << (member % L::group_bits));
    }

    void add_range(std::uint64_t begin, std::uint64_t end) {
        if (begin >= end)
            return;
        const std::uint64_t first = begin / L::group_bits;
        const std::uint64_t last = end / L::group_bits;
        const Word head = L::full_group & ~L::bits_below(begin % L::group_bits);
        const Word tail = L::bits_below(end % L::group_bits);
        if (first == last)
            return put_group(first, head & tail);
        put_group(first, head);
        if (first + 1 < last)
            put_ones(first + 1, last);
        put_group(last, tail);
    }

    void put(const Run<Word>& run) {
        if (run.bits == L::full_group)
            put_ones(run.first, run.end);
        else
            put_group(run.first, run.bits);
    }

    void put_group(std::uint64_t group, Word bits) {
        if (bits == 0)
            return;
        if (group < end_)
            bits |= take_last_group();
        if (bits == L::full_group)
            return put_ones(group, group + 1);

        Word list = 0;
        if (group > end_) {
            list = L::list_of(bits);
            push_fill(L::zero_fill, group - end_, list);
        } else if (ends_with(L::one_fill)) {
            list = L::list_of(L::full_group ^ bits);
            words_.back() |= list;
        }
        if (list == 0)
            words_.push_back(bits);
        end_ = group + 1;
    }

    // put_group for each of some ascending groups, none empty, without its unpredictable branches.
    void put_groups(std::span<const std::uint32_t> groups, const Word* bits) {
        for (std::size_t i = 0; i < groups.size();) {
            put_group(groups[i], bits[i]);
            ++i;
            if (i < groups.size() && bits[i] != L::full_group && !ends_with(L::one_fill))
                i += put_plain_groups(groups.subspan(i), bits + i);
        }
    }

  private:
    // Stops at a full group, and so never has a one-fill to look back at, and at a gap that needs
    // an adaptive counter. Each group writes both a fill and a literal, and moves on only past
    // those that it needs. Gaps fit a word, so it does no harm that group numbers wrap around in
    // one.
    std::size_t put_plain_groups(std::span<const std::uint32_t> groups, const Word* bits) {
        if (groups.front() - end_ > L::count_mask)
            return 0;
        if (groups.back() - end_ > L::count_mask) {
            const auto before_gap = std::ranges::adjacent_find(
                groups, [](std::uint32_t a, std::uint32_t b) { return b - a - 1 > L::count_mask; });
            groups = {groups.begin(), before_gap + (before_gap != groups.end())};
        }
        const std::size_t plain = std::find(bits, bits + groups.size(), L::full_group) - bits;
        const std::size_t size = words_.size();
        words_.resize(size + 2 * plain);
        Word* out = words_.data() + size;
        auto end = static_cast<Word>(end_);
        for_each_read_ahead(
            plain, [=](std::size_t i) { return std::pair(groups[i], bits[i]); },
            [&](std::pair<Word, Word> next) {
                const auto [group, literal] = next;
                const Word gap = group - end;
                const Word list = L::list_of(literal);
                end = group + 1;
                *out = L::zero_fill | list | gap;
                out += gap != 0;
                *out = literal;
                out += unsigned{gap == 0} | unsigned{list == 0};
            });
        words_.resize(out - words_.data());
        end_ = groups[plain - 1] + 1;
        return plain;
    }

    void put_ones(std::uint64_t first, std::uint64_t end) {
        if (first < end_)
            take_last_group();
        if (first > end_)
            push_fill(L::zero_fill, first - end_, 0);
        else if (ends_with(L::one_fill))
            first -= pop_fill();
        push_fill(L::one_fill, end - first, 0);
        end_ = end;
    }

    bool ends_with(Word kind) const { return !words_.empty() && L::is_bare(words_.back(), kind); }

    void push_fill(Word kind, std::uint64_t count, Word list) {
        if (count > L::count_mask) {
            words_.push_back(kind | (static_cast<Word>(count) & L::count_mask));
            count >>= L::count_bits;
        }
        words_.push_back(kind | list | static_cast<Word>(count));
    }

    // Removes the last fill, which may take two words, and returns its count.
    std::uint64_t pop_fill() {
        const Word kind = L::kind(words_.back());
        std::uint64_t count = words_.back() & L::count_mask;
        words_.pop_back();
        if (ends_with(kind)) {
            count = count << L::count_bits | (words_.back() & L::count_mask);
            words_.pop_back();
        }
        return count;
    }

    // Returns to the state before the last group was put.
    Word take_last_group() {
        const Word word = words_.back();
        Word bits = word;
        if (!L::is_fill(word)) {
            words_.pop_back();
        } else if (L::has_list(word)) {
            bits = L::listed_bits(word) ^ (L::kind(word) == L::one_fill ? L::full_group : 0);
            words_.back() &= ~L::list_mask;
        } else {
            bits = L::full_group;
            if (const std::uint64_t count = pop_fill(); count > 1)
                push_fill(L::one_fill, count - 1, 0);
        }
        end_ -= 1 + (ends_with(L::zero_fill) ? pop_fill() : 0);
        return bits;
    }

    Vector<Word> words_;
    std::uint64_t end_ = 0;
};

} // namespace plwah
