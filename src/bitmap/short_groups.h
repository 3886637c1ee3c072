// How 16-bit words are applied to a set of 32-bit words. Such an operand begins on a period, and
// its words are not trusted: whatever takes one throws Malformed before it touches a row outside
// it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "base/memory.h"
#include "bitmap/plwah/encoder.h"
#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"

namespace plwah {

// The companion of an uncompressed set, which is passed to each call and must be the same in all.
//
// A word is fastest on groups of its own size, but changing the size of a bitmap's groups takes a
// pass over it. So the first operands go straight to the set's groups. Once that has cost as much
// as the pass would, this keeps a second bitmap, of 15-bit groups: either the union of operands
// that are still to be united with the set or subtracted from it, or a copy of the set to count
// against. The owner therefore says when it is about to read the set or to change it.
class ShortGroups {
  public:
    void expect(std::size_t bitmaps, std::size_t bytes); // as RowSet::expect

    // Changes only the operand's range of rows.
    void apply(Op op, std::span<SetWord> set, const Operand<ShortWord>& operand);
    std::uint32_t count_common(std::span<SetWord> set, const Operand<ShortWord>& operand);

    void before_reading(std::span<SetWord> set) {
        if (deferred_)
            release(set);
    }

    // Operands of one operation may be applied in any order.
    void before_changing(std::span<SetWord> set, Op op) {
        if (!groups_.empty() && deferred_ != op)
            release(set);
    }

  private:
    bool is_worth_keeping(std::span<const SetWord> set, const Operand<ShortWord>& operand);
    void release(std::span<SetWord> set);

    Vector<ShortWord> groups_;   // empty, or as long as the set
    std::optional<Op> deferred_; // without it, the groups are a copy of the set
    std::size_t spent_ = 0;      // for want of groups_, in units of one group of the pass
};

// For a compressed set: the operand as 32-bit words that begin at its first row.
Encoder<SetWord> widen_all(const Operand<ShortWord>& operand);

// The same, but right only in the groups where the set has members. The rest is skipped.
Encoder<SetWord> widen_near(Decoder<SetWord> set, const Operand<ShortWord>& operand);

} // namespace plwah
