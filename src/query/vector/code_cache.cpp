#include "query/vector/code_cache.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

namespace {

// Clearing this many entries takes as long as computing one value.
constexpr std::size_t codes_per_expected_row = 64;

// For the array, and again for the values. A query has one cache for each column and function.
std::size_t cache_memory() {
    return std::max<std::size_t>(std::size_t{1024} * work_mem / 16, 16 * 1024);
}

} // namespace

Code max_cached_codes() {
    return cache_memory() / (sizeof(Datum) + 1);
}

CodeCache::CodeCache(Code greatest_code, std::size_t expected_rows, TypeStorage type)
    : type_(type) {
    if (greatest_code >= std::min(max_cached_codes(), expected_rows * codes_per_expected_row))
        return;
    values_.resize(greatest_code + 1);
    states_.resize(greatest_code + 1, State::unknown);
    if (!type.by_value)
        copies_.emplace("plwah values by code");
}

void CodeCache::fill(const Code* codes, ActiveRows rows, const Compute& compute, Values& out) {
    out.expect_datums();
    std::array<std::uint16_t, batch_rows> unknown;
    std::size_t count = 0;
    rows.for_each([&](std::size_t row) {
        const State state = states_.empty() ? State::unknown : states_[codes[row]];
        if (state == State::unknown)
            unknown[count++] = static_cast<std::uint16_t>(row);
        else
            out.set(row, {values_[codes[row]], state == State::null});
    });
    compute_rows(std::span(unknown).first(count), codes, compute, out);
}

void CodeCache::compute_rows(std::span<std::uint16_t> rows, const Code* codes,
                             const Compute& compute, Values& out) {
    if (rows.empty())
        return;
    const auto code_of = [&](std::uint16_t row) { return codes[row]; };
    if (!std::ranges::is_sorted(rows, {}, code_of))
        std::ranges::sort(rows, {}, code_of);
    pg::call([&] {
        NullableDatum value{};
        bool remembers = false;
        for (std::size_t at = 0; at < rows.size(); ++at) {
            const Code code = codes[rows[at]];
            if (at == 0 || code != codes[rows[at - 1]]) {
                CHECK_FOR_INTERRUPTS();
                value = compute(rows[at]);
                remembers = !states_.empty() && (!copies_ || copies_->bytes() < cache_memory());
                MemoryContext caller = MemoryContextSwitchTo(
                    remembers && copies_ ? copies_->get() : CurrentMemoryContext);
                value.value = value.isnull ? 0 : type_.copy(value.value);
                MemoryContextSwitchTo(caller);
            }
            out.set(rows[at], value);
            if (remembers) {
                values_[code] = value.value;
                states_[code] = value.isnull ? State::null : State::value;
            }
        }
    });
}

} // namespace plwah
