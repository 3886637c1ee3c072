// Recognises the expressions of one column that keep their value over long stretches of the
// column's values, such as `date_trunc('month', paid)` or `width_bucket(price, 0, 1000, 10)`.
//
// Such an expression is some function of a *step*, a part of it that never turns back as the column
// grows. If two values of the column have the same step, all those between them have it too, and so
// the expression need not be computed for them.
//
// Local time does turn back, when clocks do, and so does a field such as the month. Those behave
// only over short distances, and each adds a Limit on the pairs of values that prove anything.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "nodes/primnodes.h"
}

#include <array>
#include <optional>

namespace plwah {

struct StepFunction {
    // At the two values, `time` has to be less than `span` apart, and the offset has to be equal.
    // That proves something only in zones that are regular; see pg/time_zone.h.
    struct Limit {
        enum class Offset {
            none,
            of_session, // from UTC at `time`, in the session's time zone
            of_zone,    // the same in the zone that `other` names
            to_other    // from `time` to the time `other`
        };

        Expr* time; // a timestamp or a timestamptz
        std::int64_t span;
        Offset offset = Offset::none;
        Expr* other = nullptr;
    };
    static constexpr std::size_t max_limits = 4;

    // These are parts of the expression that it always evaluates, so they fail only if it does.
    Expr* step = nullptr;
    std::array<Limit, max_limits> limits{};
    std::size_t limit_count = 0;
    List* zones = NIL; // the names of those that the limits rest on, besides the session's
};

// For a tree as compile_expression takes it. Nothing if typed loops can compute all of it, since
// those are quicker still. May ereport.
std::optional<StepFunction> find_step_function(Expr* tree);

// For estimates: whether the tree is a step function, typed or not. May ereport.
bool has_steps(Expr* tree);

} // namespace plwah
