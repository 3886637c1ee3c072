#include "pg/numeric.h"

#include <cstring>

namespace plwah::pg {

namespace {

// The short form: a header of 16 bits, then digits to base 10,000, the most significant first and
// with no zero at either end. The weight is the exponent of the first digit.
constexpr std::uint16_t form_mask = 0xC000;
constexpr std::uint16_t short_form = 0x8000;
constexpr std::uint16_t negative_flag = 0x2000;
constexpr unsigned scale_shift = 7;
constexpr std::uint16_t scale_mask = 0x3F;
constexpr std::uint16_t weight_mask = 0x7F; // in two's complement
constexpr int digit_base = 10'000;
constexpr int places_per_digit = 4;

// The lowest digit may have places to spare, so it is cut first and by itself.
template <typename Unsigned>
std::uint16_t* write_digits(Unsigned magnitude, int scale, std::uint16_t* end) {
    if (const int places = scale % places_per_digit; places > 0) {
        const auto unit = static_cast<unsigned>(powers_of_ten[places]);
        *--end = static_cast<std::uint16_t>(magnitude % unit * (digit_base / unit));
        magnitude /= unit;
    }
    for (; magnitude > 0; magnitude /= digit_base)
        *--end = static_cast<std::uint16_t>(magnitude % digit_base);
    return end;
}

} // namespace

std::optional<Decimal> decimal_of(Datum numeric) {
    auto* const value = reinterpret_cast<varlena*>(DatumGetPointer(numeric));
    std::array<std::uint16_t, 7> words;
    if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value))
        return std::nullopt;
    const std::size_t size = VARSIZE_ANY_EXHDR(value);
    if (size < sizeof(words[0]) || size > sizeof(words))
        return std::nullopt;
    std::memcpy(words.data(), VARDATA_ANY(value), size);
    const int scale = words[0] >> scale_shift & scale_mask;
    if ((words[0] & form_mask) != short_form || scale > Decimal::max_scale)
        return std::nullopt;

    const int digits = static_cast<int>(size / sizeof(words[0])) - 1;
    // The XOR and the subtraction extend the sign of the 7-bit field.
    const int weight = ((words[0] & weight_mask) ^ 0x40) - 0x40;
    const int exponent = scale + places_per_digit * (weight + 1 - digits);
    if (digits == 0)
        return Decimal{0, scale};
    if (exponent <= -places_per_digit || exponent > Decimal::max_scale)
        return std::nullopt;

    // A negative exponent says how many places of the last digit are beyond the scale, and so zero.
    const auto spare = static_cast<int>(powers_of_ten[std::max(-exponent, 0)]);
    int128 magnitude = 0;
    for (int digit = 1; digit < digits; ++digit)
        magnitude = magnitude * digit_base + words[digit];
    magnitude = magnitude * (digit_base / spare) + words[digits] / spare;
    std::int64_t units;
    if (words[digits] % spare != 0 ||
        __builtin_mul_overflow(magnitude, powers_of_ten[std::max(exponent, 0)], &units))
        return std::nullopt;
    return Decimal{(words[0] & negative_flag) != 0 ? -units : units, scale};
}

Datum numeric_of(int128 units, int scale) {
    std::array<std::uint16_t, 12> words;
    const uint128 magnitude = units < 0 ? -static_cast<uint128>(units) : units;
    std::uint16_t* end = words.data() + words.size();
    std::uint16_t* begin = magnitude >> 64 == 0
                               ? write_digits(static_cast<std::uint64_t>(magnitude), scale, end)
                               : write_digits(magnitude, scale, end);
    int weight =
        static_cast<int>(end - begin) - 1 - (scale + places_per_digit - 1) / places_per_digit;
    if (units == 0) {
        begin = end;
        weight = 0;
    }
    while (begin < end && end[-1] == 0)
        --end;
    *--begin = short_form | (units < 0 ? negative_flag : 0) | scale << scale_shift |
               (weight & weight_mask);

    const std::size_t size = (end - begin) * sizeof(*begin);
    auto* const result = static_cast<varlena*>(palloc(VARHDRSZ + size));
    SET_VARSIZE(result, VARHDRSZ + size);
    std::memcpy(VARDATA(result), begin, size);
    return PointerGetDatum(result);
}

} // namespace plwah::pg
