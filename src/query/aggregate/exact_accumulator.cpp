#include "query/aggregate/exact_accumulator.h"

#include "pg/numeric_sums.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/fmgrprotos.h"
}

namespace plwah {

namespace {

// An accumulator takes fewer than 2^32 rows, so no sum of these, or of their squares, can overflow.
constexpr std::uint64_t max_magnitude = INT64_MAX;
constexpr std::uint64_t max_squared_magnitude = std::uint64_t{1} << 47;

// All groups count in the same unit, the smallest that has been seen. A value that does not fit, as
// NaN does not, goes into a second state of the group's, which is a numeric or else wide sums.
class ExactAccumulator final : public Accumulator {
  public:
    ExactAccumulator(const StateSpec& spec, MemoryContext context)
        : spec_(spec), with_squares_(spec.kind == StateSpec::Kind::exact_moments),
          combiner_(spec, context) {}

    void resize(std::size_t groups) override {
        states_.resize(groups);
        squares_.resize(with_squares_ ? groups : 0);
        numerics_.resize(numerics_.empty() ? 0 : groups);
    }

    void add(const Input& input) override {
        const Values* const values =
            spec_.type == NUMERICOID ? scaler_(*input.values, input.rows) : input.values;
        if (values == nullptr)
            return add_numerics(input);
        const int scale = std::max(values->scale, 0);
        if (scale > scale_)
            change_unit(scale);
        const std::int64_t factor = pg::powers_of_ten[scale_ - scale];
        if (factor > 1 || with_squares_) {
            if (!fits(*values, input.rows, factor))
                return add_numerics(input);
        }
        has_rows_ = true;
        if (spec_.is_extreme())
            add_to_extremes(input, *values, factor);
        else
            add_to_sums(input, *values, factor);
    }

    void save(std::span<const Group> groups, PartialState* states) override {
        pg::call([&] {
            for (const Group group : groups) {
                if (!numerics_.empty())
                    move_to_numerics(group);
                *states++ = numerics_.empty() ? state_of(group) : numerics_[group];
            }
        });
    }

  private:
    struct State {
        int128 value = 0;
        std::int64_t count = 0;
        int display_scale = 0; // of a sum, the greatest of its terms'
    };
    struct Squares {
        int128 value = 0;
    };

    bool fits(const Values& values, ActiveRows rows, std::int64_t factor) const {
        std::uint64_t magnitude = 0;
        rows.for_each([&](std::size_t row) {
            const auto lane = static_cast<std::uint64_t>(values.lanes[row]);
            magnitude = std::max(magnitude, std::min(lane, -lane));
        });
        return magnitude <= (with_squares_ ? max_squared_magnitude : max_magnitude) / factor;
    }

    // For all the rows of a batch that has few groups. Returns false if 64 bits might not do.
    bool add_to_few_sums(const Input& input, const std::int64_t* lanes) {
        constexpr std::uint64_t max_term = (std::uint64_t{1} << 62) / batch_rows;
        std::uint64_t biased_terms = 0;
        for (std::size_t row = 0; row < input.rows.size; ++row)
            biased_terms |= lanes[row] + max_term;
        if (biased_terms >= 2 * max_term)
            return false;

        std::array<std::int64_t, few_groups> buffer;
        const std::span<std::int64_t> sums = std::span(buffer).first(input.rows_by_group.size());
        add_up_few_groups(input.groups, input.rows.size, sums,
                          [=](std::size_t row) { return lanes[row]; });
        for (Group group = 0; group < sums.size(); ++group)
            if (const Row rows = input.rows_by_group[group]; rows > 0)
                states_[group] = {states_[group].value + sums[group], states_[group].count + rows,
                                  scale_};
        return true;
    }

    void add_to_sums(const Input& input, const Values& values, std::int64_t factor) {
        State* const states = states_.data();
        if (factor == 1 && input.weights == nullptr && !values.has_display_scales &&
            !with_squares_) {
            const std::int64_t* const lanes = values.lanes.data();
            if (input.rows.flags == nullptr && !input.rows_by_group.empty() &&
                add_to_few_sums(input, lanes))
                return;
            return input.rows.for_each([=, groups = input.groups, scale = scale_](std::size_t row) {
                State& state = states[groups[row]];
                state = {state.value + lanes[row], state.count + 1, scale};
            });
        }
        input.rows.for_each([&](std::size_t row) {
            State& state = states[input.groups[row]];
            const Row weight = input.weights != nullptr ? input.weights[row] : 1;
            const int128 value = values.lanes[row] * int128{factor};
            state.value += value * weight;
            state.count += weight;
            state.display_scale = std::max(state.display_scale, values.display_scale(row));
            if (with_squares_)
                squares_[input.groups[row]].value += value * value * weight;
        });
    }

    void add_to_extremes(const Input& input, const Values& values, std::int64_t factor) {
        const bool is_least = spec_.kind == StateSpec::Kind::least;
        input.rows.for_each([&](std::size_t row) {
            State& state = states_[input.groups[row]];
            const int128 value = values.lanes[row] * int128{factor};
            if (state.count == 0 || (is_least ? value <= state.value : value >= state.value))
                state = {value, 1, values.display_scale(row)};
        });
    }

    // At most once for each digit of the scale.
    void change_unit(int scale) {
        if (std::exchange(has_rows_, false)) {
            numerics_.resize(states_.size());
            pg::call([&] {
                for (Group group = 0; group < states_.size(); ++group)
                    move_to_numerics(group);
            });
        }
        scale_ = scale;
    }

    void add_numerics(const Input& input) {
        numerics_.resize(states_.size());
        pg::call([&] {
            input.rows.for_each([&](std::size_t row) {
                const Datum value = spec_.type == NUMERICOID
                                        ? input.values->datum(row)
                                        : pg::numeric_of(input.values->lanes[row]);
                const Row weight =
                    input.weights != nullptr && !spec_.is_extreme() ? input.weights[row] : 1;
                combiner_.add(numerics_[input.groups[row]], state_of(value, weight));
            });
        });
    }

    // These may ereport.

    PartialState state_of(Datum value, Row rows) const {
        if (!spec_.is_extreme() && pg::needs_wide_sums(value))
            return {rows, pg::wide_sums_of(value, rows, with_squares_), pg::numeric_of(0)};
        const Datum sum =
            rows > 1 ? DirectFunctionCall2(numeric_mul, value, pg::numeric_of(rows)) : value;
        return {rows, sum, with_squares_ ? DirectFunctionCall2(numeric_mul, sum, value) : 0};
    }

    PartialState state_of(Group group) const {
        const State& state = states_[group];
        if (spec_.state_type == INT8OID || state.count == 0)
            return {state.count, Int64GetDatum(static_cast<std::int64_t>(state.value))};
        const std::int64_t hidden = pg::powers_of_ten[scale_ - state.display_scale];
        return {
            state.count,
            pg::numeric_of(hidden == 1 ? state.value : state.value / hidden, state.display_scale),
            with_squares_
                ? pg::numeric_of(squares_[group].value / hidden / hidden, 2 * state.display_scale)
                : 0};
    }

    void move_to_numerics(Group group) {
        combiner_.add(numerics_[group], state_of(group));
        states_[group] = {};
        if (with_squares_)
            squares_[group] = {};
    }

    const StateSpec& spec_;
    bool with_squares_;
    StateCombiner combiner_;
    Scaler scaler_;
    int scale_ = 0;
    bool has_rows_ = false; // in states_
    Vector<State> states_;
    Vector<Squares> squares_;
    Vector<PartialState> numerics_; // empty until it is needed
};

} // namespace

pg::Owned<Accumulator> make_exact_accumulator(const StateSpec& spec, MemoryContext context) {
    return pg::make<ExactAccumulator>(spec, context);
}

} // namespace plwah
