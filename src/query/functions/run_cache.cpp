#include "query/functions/run_cache.h"

#include "pg/time_zone.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"
}

#include <cmath>

namespace plwah {

namespace {

constexpr std::size_t memory_per_run = 128;

// A sample takes about as long as computing the function for this many rows.
constexpr std::size_t rows_per_sample = 4;

// Far enough from the ends of the type's range, about 2000 BC to AD 100,000, for no change of zone
// to overflow.
bool is_ordinary_time(NullableDatum time) {
    constexpr std::int64_t year = 365 * USECS_PER_DAY;
    return !time.isnull && DatumGetInt64(time.value) > -4000 * year &&
           DatumGetInt64(time.value) < 98'000 * year;
}

// Arithmetic on an infinity can give NaN at both ends of a stretch of ordinary results.
bool is_finite_value(NullableDatum value, Oid type) {
    if (value.isnull)
        return false;
    if (type == FLOAT4OID || type == FLOAT8OID)
        return std::isfinite(type == FLOAT4OID ? DatumGetFloat4(value.value)
                                               : DatumGetFloat8(value.value));
    return (type != TIMESTAMPOID && type != TIMESTAMPTZOID) || is_ordinary_time(value);
}

} // namespace

std::size_t max_cached_runs() {
    return std::clamp<std::size_t>(std::size_t{1024} * work_mem / 4 / memory_per_run, 256, 16384);
}

RunCache::RunCache(Batch& batch, Column& column, RowFunction& function,
                   const std::optional<StepFunction>& steps, ExprContext* context)
    : batch_(batch), column_(column), function_(function) {
    if (!steps)
        return;
    column_type_ =
        pg::call([&] { return getBaseType(linitial_node(Var, function.columns())->vartype); });
    step_.emplace(steps->step, context);
    step_is_result_ = steps->step == function.tree();
    for (const StepFunction::Limit& rule : std::span(steps->limits).first(steps->limit_count)) {
        limits_.push_back({rule, RowFunction(rule.time, context), std::nullopt});
        if (rule.other != nullptr)
            limits_.back().other.emplace(rule.other, context);
    }
    has_regular_zones_ = limits_.empty() || pg::is_regular_zone(session_timezone);
    for (Expr* const zone : pg::items<Expr>(steps->zones))
        unchecked_zones_.emplace_back(zone, context);
}

bool RunCache::fill(const Code* codes, ActiveRows rows, Values& out) {
    if (runs_.size() > max_cached_runs() || copies_.bytes() > max_cached_runs() * memory_per_run) {
        if (samples_ * rows_per_sample > rows_seen_)
            return false;
        clear();
    }
    std::array<std::uint16_t, batch_rows> places;
    std::size_t count = 0;
    rows.for_each([&](std::size_t row) { places[count++] = static_cast<std::uint16_t>(row); });
    rows_seen_ += count;

    // A few rows that lie far apart often settle all those between them.
    out.expect_datums();
    Places unknown = look_up(codes, std::span(places).first(count), out);
    for (std::size_t stride = 64; !unknown.empty(); stride /= 8) {
        learn(codes[unknown.back()]);
        for (std::size_t at = 0; at < unknown.size(); at += stride)
            learn(codes[unknown[at]]);
        unknown = look_up(codes, unknown, out);
    }
    return true;
}

// Returns the rows that lie in no run. The binary searches advance together, so that none waits for
// its own loads, and cover only the runs that the batch spans.
RunCache::Places RunCache::look_up(const Code* codes, Places rows, Values& out) const {
    if (firsts_.empty() || rows.empty())
        return rows;
    std::array<Code, batch_rows> sought;
    Code least = ~Code{0};
    Code greatest = 0;
    for (std::size_t at = 0; at < rows.size(); ++at) {
        sought[at] = codes[rows[at]];
        least = std::min(least, sought[at]);
        greatest = std::max(greatest, sought[at]);
    }
    const std::size_t begin = std::max<std::size_t>(runs_up_to(least), 1) - 1;
    std::array<std::uint32_t, batch_rows> found;
    std::fill_n(found.begin(), rows.size(), begin);
    const Code* const firsts = firsts_.data();
    for (std::size_t left = runs_up_to(greatest) - begin; left > 1; left -= left / 2) {
        const auto half = static_cast<std::uint32_t>(left / 2);
        for (std::size_t at = 0; at < rows.size(); ++at)
            found[at] += half & -static_cast<std::uint32_t>(firsts[found[at] + half] <= sought[at]);
    }

    std::size_t unknown = 0;
    for (std::size_t at = 0; at < rows.size(); ++at) {
        const Run& run = runs_[numbers_[found[at]]];
        if (firsts[found[at]] <= sought[at] && sought[at] <= run.last)
            out.set(rows[at], run.result);
        else
            rows[unknown++] = rows[at];
    }
    return rows.first(unknown);
}

std::size_t RunCache::runs_up_to(Code code) const {
    return std::ranges::upper_bound(firsts_, code) - firsts_.begin();
}

void RunCache::learn(Code code) {
    const std::size_t position = runs_up_to(code);
    if (position > 0 && code <= runs_[numbers_[position - 1]].last)
        return;
    batch_.check_memory(copies_.bytes());
    ++samples_;
    column_.decode(std::span(&code, 1), *decoded_);
    const std::size_t number = runs_.size();
    clocks_.resize((number + 1) * limits_.size());
    runs_.push_back(pg::call([&] {
        CHECK_FOR_INTERRUPTS();
        return sample(decoded_->nullable_datum(0), clocks_.data() + number * limits_.size());
    }));
    runs_.back().last = code;

    const auto at = static_cast<std::ptrdiff_t>(position);
    const bool has_next = position < firsts_.size();
    if (position > 0 && try_join(numbers_[position - 1], number)) {
        if (has_next && try_join(numbers_[position - 1], numbers_[position])) {
            firsts_.erase(firsts_.begin() + at);
            numbers_.erase(numbers_.begin() + at);
        }
    } else if (has_next && try_join(number, numbers_[position])) {
        firsts_[position] = code;
        std::copy_n(clocks_.data() + number * limits_.size(), limits_.size(),
                    clocks_.data() + numbers_[position] * limits_.size());
    } else {
        firsts_.insert(firsts_.begin() + at, code);
        numbers_.insert(numbers_.begin() + at, number);
        return keep(runs_.back());
    }
    runs_.pop_back();
}

// May ereport.
RunCache::Run RunCache::sample(NullableDatum value, Clock* clocks) {
    const auto column = [&](int /*number*/) { return value; };
    Run run{.last = 0, .result = function_(column), .step = {0, true}};
    check_zones();
    if (!step_ || !has_regular_zones_ || !is_finite_value(value, column_type_))
        return run;
    for (Limit& limit : limits_)
        if (!read_clock(limit, value, *clocks++))
            return run;
    run.step = step_is_result_ ? run.result : (*step_)(column);
    return run;
}

// Their names can be computed without a new error only once the function has been. May ereport.
void RunCache::check_zones() {
    for (; !unchecked_zones_.empty(); unchecked_zones_.pop_back()) {
        const NullableDatum name =
            unchecked_zones_.back()([](int /*number*/) { return NullableDatum{}; });
        has_regular_zones_ = has_regular_zones_ && !name.isnull &&
                             pg::is_regular_zone(TextDatumGetCString(name.value));
    }
}

// Returns false if the time is not an ordinary one. May ereport.
bool RunCache::read_clock(Limit& limit, NullableDatum value, Clock& clock) {
    using Offset = StepFunction::Limit::Offset;
    const auto column = [&](int /*number*/) { return value; };
    const NullableDatum time = limit.time(column);
    NullableDatum other = limit.other ? (*limit.other)(column) : time;
    if (!is_ordinary_time(time) || other.isnull)
        return false;
    if (limit.rule.offset == Offset::of_session)
        other.value = DirectFunctionCall1(timestamptz_timestamp, time.value);
    else if (limit.rule.offset == Offset::of_zone)
        other.value = DirectFunctionCall2(timestamptz_zone, other.value, time.value);
    if (!is_ordinary_time(other))
        return false;
    clock.first_time = clock.last_time = DatumGetInt64(time.value);
    clock.offset = DatumGetInt64(other.value) - clock.first_time;
    return true;
}

// Extends the left run over the right one, if the function is the same all the way.
bool RunCache::try_join(std::size_t left, std::size_t right) {
    const NullableDatum a = runs_[left].step;
    const NullableDatum b = runs_[right].step;
    if (a.isnull || b.isnull)
        return false;
    const TypeStorage type = step_->result_type();
    if (type.by_value ? a.value != b.value : !datumIsEqual(a.value, b.value, false, type.length))
        return false;
    const std::size_t count = limits_.size();
    Clock* const before = clocks_.data() + left * count;
    const Clock* const after = clocks_.data() + right * count;
    for (std::size_t at = 0; at < count; ++at)
        if (before[at].offset != after[at].offset ||
            std::abs(after[at].first_time - before[at].last_time) >= limits_[at].rule.span)
            return false;
    for (std::size_t at = 0; at < count; ++at)
        before[at].last_time = after[at].last_time;
    runs_[left].last = runs_[right].last;
    return true;
}

void RunCache::keep(Run& run) {
    const pg::InContext lasting(copies_.get());
    pg::call([&] {
        if (!run.result.isnull)
            run.result.value = function_.result_type().copy(run.result.value);
        if (!run.step.isnull)
            run.step.value = step_->result_type().copy(run.step.value);
    });
}

void RunCache::clear() {
    firsts_.clear();
    numbers_.clear();
    runs_.clear();
    copies_.reset();
    rows_seen_ = samples_ = 0;
}

} // namespace plwah
