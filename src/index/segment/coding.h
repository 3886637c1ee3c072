// The direct codings of row values, in which a code is computed from the value itself rather than
// looked up in a key tree. The value becomes an integer, which is stored relative to a base and in
// multiples of a step (frame-of-reference coding).
#pragma once

#include "index/file/key.h"
#include "pg/numeric.h"

namespace plwah {

// The direct coding for an attribute's type, or Coding::key_number if the type has none.
Coding direct_coding_for(const IndexFile& index, Attribute attribute);

// Converts between the values of one type and the integers of one direct coding.
class IntegerCoder {
  public:
    IntegerCoder(const IndexFile& index, Attribute attribute, Coding coding)
        : type_(index, attribute), coding_(coding),
          magnitude_bits_(index.format().layout(attribute).size == 4 ? INT32_MAX : INT64_MAX) {}

    // Of a key that is not NULL. Only a decimal has a scale, and only a decimal can fail to fit.
    std::optional<pg::Decimal> integer_of(const Key& key) const {
        const Datum value = type_.datum(key);
        if (coding_ == Coding::decimal)
            return pg::decimal_of(value);
        const auto integer = static_cast<std::int64_t>(value);
        return pg::Decimal{coding_ == Coding::floating ? flip_negative(integer) : integer, 0};
    }

    // Turns the bits of a float into an integer that orders as the float does, and back. A float is
    // stored as sign and magnitude, so a negative one needs its magnitude inverted. The arithmetic
    // shift makes a mask of all ones in just that case.
    std::int64_t flip_negative(std::int64_t bits) const {
        return bits ^ (bits >> 63 & magnitude_bits_);
    }

  private:
    KeyType type_;
    Coding coding_;
    std::int64_t magnitude_bits_;
};

// The difference of two 64-bit integers can overflow, so these two compute in unsigned arithmetic.
inline Code code_of(const RowValueSummary& summary, std::int64_t integer) {
    const Code offset = static_cast<Code>(integer) - static_cast<Code>(summary.base);
    return summary.step == 1 ? offset : offset / summary.step;
}

inline std::int64_t integer_of(const RowValueSummary& summary, Code code) {
    return static_cast<std::int64_t>(static_cast<Code>(summary.base) + code * summary.step);
}

} // namespace plwah
