// Values as integers, for the codings of row values that need no key tree.
#pragma once

#include "index/file/key.h"
#include "pg/numeric.h"

namespace plwah {

// The one such coding that an attribute's type can have; Coding::key_number if there is none.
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

    // Turns the bits of a float into an integer that orders as the float does, and back.
    std::int64_t flip_negative(std::int64_t bits) const {
        return bits ^ (bits >> 63 & magnitude_bits_);
    }

  private:
    KeyType type_;
    Coding coding_;
    std::int64_t magnitude_bits_;
};

// Differences between integers can exceed their type, so these two wrap round.
inline Code code_of(const RowValueSummary& summary, std::int64_t integer) {
    const Code offset = static_cast<Code>(integer) - static_cast<Code>(summary.base);
    return summary.step == 1 ? offset : offset / summary.step;
}

inline std::int64_t integer_of(const RowValueSummary& summary, Code code) {
    return static_cast<std::int64_t>(static_cast<Code>(summary.base) + code * summary.step);
}

} // namespace plwah
