#include "index/write/coding_choice.h"

#include <numeric>

namespace plwah {

namespace {

// A query keeps this many keys in an array, where turning a number into a value costs next to
// nothing. With more it has to search the key tree, which the bits saved do not pay for.
constexpr std::uint32_t max_keys_worth_numbering = 4096;

std::uint64_t difference(std::int64_t a, std::int64_t b) {
    return static_cast<std::uint64_t>(std::max(a, b)) - static_cast<std::uint64_t>(std::min(a, b));
}

} // namespace

CodingChoice::CodingChoice(const IndexFile& index, Attribute attribute)
    : coding_(direct_coding_for(index, attribute)), coder_(index, attribute, coding_),
      must_ascend_(!index.is_included(attribute)) {}

std::int64_t CodingChoice::integer_of(const Key& key) {
    current_ = may_be_direct() && key.has_value() ? coder_.integer_of(key) : std::nullopt;
    return current_ ? current_->units : 0;
}

// Integers fail to ascend with the keys of an unsigned type, an enum, a class of the user's own, or
// a float that is both 0 and -0.
void CodingChoice::add() {
    if (!current_ || (!is_first_ && (current_->scale != scale_ ||
                                     (must_ascend_ && current_->units <= greatest_)))) {
        coding_ = Coding::key_number;
        return;
    }
    const std::int64_t integer = current_->units;
    if (std::exchange(is_first_, false)) {
        scale_ = current_->scale;
        least_ = greatest_ = integer;
    }
    if (step_ != 1)
        step_ = std::gcd(step_, difference(integer, least_));
    least_ = std::min(least_, integer);
    greatest_ = std::max(greatest_, integer);
}

RowValueSummary CodingChoice::choose(std::uint32_t keys, bool has_null) const {
    const RowValueSummary numbered{.greatest_code = keys - 1, .coding = Coding::key_number};
    RowValueSummary direct{.base = least_,
                           .step = std::max<std::uint64_t>(step_, 1),
                           .coding = coding_,
                           .scale = static_cast<std::uint8_t>(scale_)};
    const Code of_values = code_of(direct, greatest_);
    direct.greatest_code = of_values + (has_null && !is_first_ ? 1 : 0);
    if (!may_be_direct() || direct.greatest_code < of_values)
        return numbered;
    const bool saves_bits = stored_bits(std::bit_width(numbered.greatest_code)) <
                            stored_bits(std::bit_width(direct.greatest_code));
    return saves_bits && keys <= max_keys_worth_numbering ? numbered : direct;
}

} // namespace plwah
