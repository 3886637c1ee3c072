// Building one set from members or sets that come in any order, for the aggregates and the input
// functions. Memory use follows the compressed size of the set rather than the number of inputs.
#pragma once

#include <algorithm>
#include <cstddef>

#include "extension/bitmap_type/id_set.h"

namespace plwah::id_set {

// The union or intersection of a series of sets. Only sets of like size are merged, as in a merge
// sort, so a long series of small ones does not rewrite a large result each time.
class SetAccumulator {
  public:
    SetAccumulator(Op op, Poll poll) : op_(op), poll_(poll) {}

    void add(Words set) {
        Encoder<Word> merged;
        while (!parts_.empty() && parts_.back().size() <= 2 * set.size()) {
            merged = merge(parts_.back(), set);
            set = merged.words();
            parts_.pop_back();
        }
        parts_.emplace_back(set.begin(), set.end());
    }

    // Valid until the next call. More sets may follow; with none so far the result is empty.
    Words result() {
        while (parts_.size() > 1) {
            const Vector<Word> last = std::move(parts_.back());
            parts_.pop_back();
            const Encoder<Word> merged = merge(parts_.back(), last);
            parts_.back().assign(merged.words().begin(), merged.words().end());
        }
        return parts_.empty() ? Words() : Words(parts_.back());
    }

    std::size_t largest_part() const { return parts_.empty() ? 0 : parts_.front().size(); }

  private:
    Encoder<Word> merge(Words left, Words right) const {
        return op_ == Op::unite ? combine<Op::unite>(left, right, poll_)
                                : combine<Op::intersect>(left, right, poll_);
    }

    Op op_;
    Poll poll_;
    Vector<Vector<Word>> parts_; // each more than twice as long as the next
};

// A SetAccumulator that also takes single members, which it sorts in batches. Those are meaningful
// only if the operation is a union.
class Builder {
  public:
    Builder(Op op, Poll poll) : sets_(op, poll), poll_(poll) {}

    void add(Words set) { sets_.add(set); }

    void add(Id member) {
        batch_.push_back(member);
        if (batch_.size() >= std::clamp(sets_.largest_part(), min_batch, max_batch))
            flush();
    }

    // As SetAccumulator::result.
    Words result() {
        if (!batch_.empty())
            flush();
        return sets_.result();
    }

  private:
    // A batch stays in proportion to the compressed set, and short enough to sort without polling.
    static constexpr std::size_t min_batch = 256;
    static constexpr std::size_t max_batch = 65536;

    void flush() {
        poll_();
        if (!std::is_sorted(batch_.begin(), batch_.end()))
            std::sort(batch_.begin(), batch_.end());
        Encoder<Word> encoder;
        for (const Id member : batch_)
            encoder.add(member);
        batch_.clear();
        sets_.add(encoder.words());
    }

    SetAccumulator sets_;
    Poll poll_;
    Vector<Id> batch_;
};

} // namespace plwah::id_set
