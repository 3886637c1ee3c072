// Choosing the coding of a column's row values while its keys stream by. A direct coding is ruled
// out by a key that has no integer, by mixed scales, or, in a column with bitmaps, by integers that
// do not ascend with the keys. Codes are then the keys' numbers.
#pragma once

#include "index/segment/coding.h"

namespace plwah {

class CodingChoice {
  public:
    CodingChoice(const IndexFile& index, Attribute attribute);

    bool may_be_direct() const { return coding_ != Coding::key_number; }

    // Call this when a key begins, and add() at its end if it has had any rows. A key whose rows a
    // merge has all dropped must not affect the choice.
    std::int64_t integer_of(const Key& key);
    void add();

    RowValueSummary choose(std::uint32_t keys, bool has_null) const;

  private:
    Coding coding_;
    IntegerCoder coder_;
    bool must_ascend_;
    std::optional<pg::Decimal> current_; // of the key at hand

    bool is_first_ = true;
    int scale_ = 0;
    std::int64_t least_ = 0;
    std::int64_t greatest_ = 0;
    std::uint64_t step_ = 0; // divides every difference
};

} // namespace plwah
