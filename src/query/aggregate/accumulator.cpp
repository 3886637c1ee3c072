#include "query/aggregate/accumulator.h"

#include "pg/numeric_sums.h"
#include "query/aggregate/exact_accumulator.h"
#include "query/functions/operators.h"

extern "C" {
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "utils/array.h"
#include "utils/float.h"
#include "utils/fmgroids.h"
}

#include <cmath>

namespace plwah {

namespace {

using Kind = StateSpec::Kind;

class RowCounter final : public Accumulator {
  public:
    void resize(std::size_t groups) override { counts_.resize(groups); }

    void add(const Input& input) override {
        input.rows.for_each([&](std::size_t row) {
            counts_[input.groups[row]] += input.weights != nullptr ? input.weights[row] : 1;
        });
    }

    void save(std::span<const Group> groups, PartialState* states) override {
        for (const Group group : groups)
            *states++ = {.count = counts_[group]};
    }

  private:
    Vector<std::int64_t> counts_;
};

// A state that is a value of the argument's own type. `Step` combines the ordinary ones in line and
// returns true; all others, and every error, are left to the state's own function.
template <typename Step>
class Folder final : public Accumulator {
  public:
    Folder(const StateSpec& spec, MemoryContext context, Step step)
        : combiner_(spec, context), step_(step) {}

    void resize(std::size_t groups) override { states_.resize(groups); }

    void add(const Input& input) override {
        pg::call([&] {
            input.rows.for_each([&](std::size_t row) {
                PartialState& state = states_[input.groups[row]];
                const Datum value = input.values->datum(row);
                if (state.count++ == 0)
                    state.value = combiner_.keep(value);
                else if (!step_(state.value, value))
                    state.value = combiner_.combine(state.value, value);
            });
        });
    }

    void save(std::span<const Group> groups, PartialState* states) override {
        for (const Group group : groups)
            *states++ = states_[group];
    }

  private:
    StateCombiner combiner_;
    Step step_;
    Vector<PartialState> states_;
};

// An infinite interval has the least or the greatest number of months.
bool add_intervals(Datum& sum, Datum value) {
    auto& state = *reinterpret_cast<Interval*>(DatumGetPointer(sum));
    const auto& added = *reinterpret_cast<const Interval*>(DatumGetPointer(value));
    const auto is_ordinary = [](int32 months) { return months > -(1 << 29) && months < 1 << 29; };
    Interval result{.time = 0, .day = 0, .month = 0};
    if (!is_ordinary(state.month) || !is_ordinary(added.month) ||
        __builtin_add_overflow(state.time, added.time, &result.time) ||
        __builtin_add_overflow(state.day, added.day, &result.day))
        return false;
    result.month = state.month + added.month;
    state = result;
    return true;
}

// The least or the greatest code, which is turned into a value only once.
class ExtremeCode final : public Accumulator {
  public:
    ExtremeCode(const StateSpec& spec, Batch& batch)
        : batch_(batch), column_(spec.column), flip_(spec.kind == Kind::least ? ~Code{0} : 0) {}

    void resize(std::size_t groups) override { states_.resize(groups); }

    void add(const Input& input) override {
        const Code* const codes = batch_.codes(column_);
        input.rows.for_each([&](std::size_t row) {
            State& state = states_[input.groups[row]];
            state = {std::max(state.flipped, codes[row] ^ flip_), true};
        });
    }

    void save(std::span<const Group> groups, PartialState* states) override {
        Vector<Code> codes;
        for (const Group group : groups)
            if (states_[group].has_rows)
                codes.push_back(states_[group].flipped ^ flip_);
        const pg::Owned<Values> values = pg::make<Values>();
        batch_.column(column_).decode(codes, *values);
        pg::call([&] {
            std::size_t at = 0;
            for (const Group group : groups)
                *states++ =
                    states_[group].has_rows ? PartialState{1, values->datum(at++)} : PartialState{};
        });
    }

  private:
    // Inverting the codes makes the least the greatest.
    struct State {
        Code flipped = 0;
        bool has_rows = false;
    };

    Batch& batch_;
    int column_;
    Code flip_;
    Vector<State> states_;
};

// The count, the sum and the sum of squared deviations, by the method of Youngs and Cramer, which
// is the state that PostgreSQL's own functions combine and finish.
class FloatMoments final : public Accumulator {
  public:
    explicit FloatMoments(const StateSpec& spec) : is_single_(spec.type == FLOAT4OID) {}

    void resize(std::size_t groups) override { states_.resize(groups); }

    void add(const Input& input) override {
        pg::call([&] {
            input.rows.for_each([&](std::size_t row) {
                states_[input.groups[row]].add(float_of(input.values->lanes[row], is_single_));
            });
        });
    }

    void save(std::span<const Group> groups, PartialState* states) override {
        pg::call([&] {
            for (const Group group : groups) {
                const State& state = states_[group];
                Datum fields[] = {Float8GetDatum(state.count), Float8GetDatum(state.sum),
                                  Float8GetDatum(state.deviations)};
                *states++ = {static_cast<std::int64_t>(state.count),
                             PointerGetDatum(construct_array(fields, 3, FLOAT8OID, sizeof(float8),
                                                             FLOAT8PASSBYVAL, TYPALIGN_DOUBLE))};
            }
        });
    }

  private:
    struct State {
        double count = 0;
        double sum = 0;
        double deviations = 0;

        // May ereport.
        void add(double value) {
            const double old_sum = sum;
            const double old_count = count++;
            sum += value;
            if (old_count == 0) {
                deviations = std::isfinite(value) ? 0 : NAN;
                return;
            }
            const double distance = value * count - sum;
            deviations += distance * distance / (count * old_count);
            if (std::isinf(sum) || std::isinf(deviations)) [[unlikely]] {
                if (!std::isinf(old_sum) && !std::isinf(value))
                    float_overflow_error();
                deviations = NAN;
            }
        }
    };

    bool is_single_;
    Vector<State> states_;
};

pg::Owned<Accumulator> make_folder(const StateSpec& spec, MemoryContext context) {
    const auto folder = [&](auto step) -> pg::Owned<Accumulator> {
        return pg::make<Folder<decltype(step)>>(spec, context, step);
    };
    const bool is_sum = spec.kind == Kind::sum;
    const bool is_least = spec.kind == Kind::least;
    const bool is_single = spec.type == FLOAT4OID;
    if (is_sum && spec.type == INTERVALOID)
        return folder([](Datum& sum, Datum value) { return add_intervals(sum, value); });
    if (is_single || spec.type == FLOAT8OID)
        return folder([=](Datum& state, Datum value) {
            const double a = float_of(DatumGetInt64(state), is_single);
            const double b = float_of(DatumGetInt64(value), is_single);
            const std::int64_t result = lane_of(is_sum                       ? a + b
                                                : (is_least ? a < b : a > b) ? a
                                                                             : b,
                                                is_single);
            if (std::isnan(a) || !std::isfinite(float_of(result, is_single)))
                return false;
            state = Int64GetDatum(result);
            return true;
        });
    if (orders_as_integer(spec.type))
        return folder([=](Datum& state, Datum value) {
            state = (DatumGetInt64(value) < DatumGetInt64(state)) == is_least ? value : state;
            return true;
        });
    return folder([](Datum& /*state*/, Datum /*value*/) { return false; });
}

} // namespace

StateCombiner::StateCombiner(const StateSpec& spec, MemoryContext context)
    : collation_(spec.collation), with_squares_(spec.kind == Kind::exact_moments),
      type_(TypeStorage::of(spec.state_type)), context_(context) {
    pg::call([&] { fmgr_info(spec.combine, &function_); });
}

Datum StateCombiner::keep(Datum value) const {
    MemoryContext caller = MemoryContextSwitchTo(context_);
    value = type_.copy(value);
    MemoryContextSwitchTo(caller);
    return value;
}

Datum StateCombiner::combine(Datum state, Datum value) {
    CHECK_FOR_INTERRUPTS();
    const Datum result = FunctionCall2Coll(&function_, collation_, state, value);
    if (type_.by_value || result == state)
        return result;
    const Datum kept = keep(result);
    pfree(DatumGetPointer(state));
    return kept;
}

// Wide sums have the squares in them, and that field then means nothing.
void StateCombiner::add_wide_sums(PartialState& state, const PartialState& more) const {
    const auto widened = [&](const PartialState& part) {
        return pg::widen_sums(part.count, part.value, with_squares_ ? part.squares : 0);
    };
    const Datum sums = pg::add_wide_sums(widened(state), widened(more));
    pfree(DatumGetPointer(std::exchange(state.value, keep(sums))));
    pfree(DatumGetPointer(sums));
    state.count += more.count;
}

void StateCombiner::add(PartialState& state, const PartialState& more) {
    if (more.count == 0)
        return;
    if (function_.fn_oid == F_NUMERIC_ADD && state.count > 0 &&
        (pg::is_wide_sums(state.value) || pg::is_wide_sums(more.value)))
        return add_wide_sums(state, more);
    state.value = state.count == 0 ? keep(more.value) : combine(state.value, more.value);
    if (with_squares_)
        state.squares =
            state.count == 0 ? keep(more.squares) : combine(state.squares, more.squares);
    state.count += more.count;
}

pg::Owned<Accumulator> make_accumulator(const StateSpec& spec, Batch& batch, bool by_codes,
                                        MemoryContext context) {
    if (spec.kind == Kind::count)
        return pg::make<RowCounter>();
    if (by_codes)
        return pg::make<ExtremeCode>(spec, batch);
    if (spec.kind == Kind::float_moments)
        return pg::make<FloatMoments>(spec);
    if (spec.kind == Kind::exact_sum || spec.kind == Kind::exact_moments || spec.type == NUMERICOID)
        return make_exact_accumulator(spec, context);
    return make_folder(spec, context);
}

} // namespace plwah
