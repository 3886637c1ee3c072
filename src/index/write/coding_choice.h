// Chooses the coding of a column's row values, from its keys as they go by.
#pragma once

#include "index/segment/coding.h"

namespace plwah {

class CodingChoice {
  public:
    CodingChoice(const IndexFile& index, Attribute attribute);

    bool may_be_direct() const { return coding_ != Coding::key_number; }

    // A key's integer is needed with its first row, before it is known to have one; add() then
    // takes note of that key.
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
