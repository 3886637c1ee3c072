// The algorithms of the plwah_bitmap type, on sets of ids below member_limit. Every set, given or
// returned, is in canonical PLWAH32 words. Nothing here needs a PostgreSQL header, so that unit
// tests and fuzzers can run it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>

#include "bitmap/plwah/merge.h"

namespace plwah::id_set {

using Id = std::uint64_t;
using Word = std::uint32_t;
using Words = std::span<const Word>;

inline constexpr Id greatest_id = member_limit - 1;
inline constexpr unsigned group_bits = Layout<Word>::group_bits;

// Long loops call this regularly to check for interrupts. It ends them by throwing.
using Poll = void (*)();

class InterruptPoller {
  public:
    explicit InterruptPoller(Poll poll) : poll_(poll) {}

    void step() {
        if (++steps_ % 4096 == 0) [[unlikely]]
            poll_();
    }

  private:
    Poll poll_;
    unsigned steps_ = 0;
};

template <typename Visit>
void for_each_run(Words set, Poll poll, Visit&& visit) {
    InterruptPoller poller(poll);
    for (Decoder<Word> runs(set); !runs.done(); runs.advance()) {
        visit(runs.run());
        poller.step();
    }
}

inline std::uint64_t cardinality(Words set, Poll poll) {
    Counter<Word> counter;
    for_each_run(set, poll, [&](const Run<Word>& run) { counter.put(run); });
    return counter.members;
}

inline std::optional<Id> greatest(Words set, Poll poll) {
    if (set.empty())
        return std::nullopt;
    Run<Word> last{};
    for_each_run(set, poll, [&](const Run<Word>& run) { last = run; });
    return (last.end - 1) * group_bits + std::bit_width(last.bits) - 1;
}

// The members, ascending.
class Members {
  public:
    explicit Members(Words set) : runs_(set) {}

    std::optional<Id> next() {
        while (bits_ == 0) {
            if (runs_.done())
                return std::nullopt;
            group_ = runs_.run().first;
            bits_ = runs_.run().bits;
            runs_.consume(group_ + 1);
        }
        const Id id = group_ * group_bits + std::countr_zero(bits_);
        bits_ &= bits_ - 1;
        return id;
    }

  private:
    Decoder<Word> runs_;
    std::uint64_t group_ = 0;
    Word bits_ = 0; // the members of that group that are yet to come
};

template <Op op>
Encoder<Word> combine(Words left, Words right, Poll poll) {
    struct {
        Encoder<Word> result;
        InterruptPoller poller;

        void put(const Run<Word>& run) {
            result.put(run);
            poller.step();
        }
    } sink{{}, InterruptPoller(poll)};
    Decoder<Word> left_runs(left);
    Decoder<Word> right_runs(right);
    merge_runs<op>(left_runs, right_runs, Decoder<Word>::no_group, sink);
    return std::move(sink.result);
}

// Walks two sets in step. It answers the questions that the first member of `left op right`
// decides, without computing the rest.
class RunPairCursor {
  public:
    RunPairCursor(Words left, Words right, Poll poll) : left_(left), right_(right), poller_(poll) {}

    // Stops at the first group in which `left op right` has members and returns their bits, or 0.
    template <Op op>
    Word find() {
        while (!exhausted<op>()) {
            group_ = std::min(left_.run().first, right_.run().first);
            if (const Word bits = combine_bits<op>(bits_of(left_), bits_of(right_)); bits != 0)
                return bits;
            const std::uint64_t stop = std::min(next_change(left_), next_change(right_));
            left_.skip_to(stop);
            right_.skip_to(stop);
            poller_.step();
        }
        return 0;
    }

    // The order of the ascending lists of members, in which a prefix comes first.
    int compare() {
        const Word differing = find<Op::toggle>();
        if (differing == 0)
            return 0;
        // The least member that only one side has decides. That side sorts first, unless the other
        // one ends here and so is a prefix of it.
        const Word bit = Word{1} << std::countr_zero(differing);
        if ((bits_of(left_) & bit) != 0)
            return has_member_after(right_, bit) ? -1 : 1;
        return has_member_after(left_, bit) ? 1 : -1;
    }

  private:
    template <Op op>
    bool exhausted() const {
        if constexpr (op == Op::intersect)
            return left_.done() || right_.done();
        else if constexpr (op == Op::subtract)
            return left_.done();
        else
            return left_.done() && right_.done();
    }

    Word bits_of(const Decoder<Word>& side) const {
        return side.run().first == group_ ? side.run().bits : 0;
    }

    std::uint64_t next_change(const Decoder<Word>& side) const {
        return side.run().first == group_ ? side.run().end : side.run().first;
    }

    // Whether a side has a member after this bit of the current group. The side lacks the bit
    // itself, so its bits are numerically greater exactly if a higher one is set.
    bool has_member_after(Decoder<Word>& side, Word bit) const {
        if (bits_of(side) > bit)
            return true;
        side.skip_to(group_ + 1);
        return !side.done();
    }

    Decoder<Word> left_;
    Decoder<Word> right_;
    InterruptPoller poller_;
    std::uint64_t group_ = 0;
};

inline bool overlap(Words left, Words right, Poll poll) {
    return RunPairCursor(left, right, poll).find<Op::intersect>() != 0;
}

inline bool contains(Words whole, Words part, Poll poll) {
    return RunPairCursor(part, whole, poll).find<Op::subtract>() == 0;
}

inline int compare(Words left, Words right, Poll poll) {
    return RunPairCursor(left, right, poll).compare();
}

} // namespace plwah::id_set
