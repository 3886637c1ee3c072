// A condition as a plan carries it: steps in prefix order, whose values are expressions that are
// evaluated when the scan starts.
#pragma once

#include "planner/evaluation.h"
#include "query/selection/predicate.h"

namespace plwah::planner {

struct Step {
    enum class Kind {
        all_of,
        any_of,
        complement,
        is_null,
        compare,
        compare_any,
        compare_all,
        not_distinct,
        column_is, // a boolean column is `truth`
        value_is,  // a boolean that no column enters into is `truth`
        // The "value" is a clause that the executor tests on the rows. It excludes none from the
        // predicate, but keeps them from reaching the steps after it.
        filter
    };

    Kind kind;
    int operands = 0;
    Comparison comparison{};
    int value = 0; // a position among the plan's expressions
    bool truth = true;

    // A value with a risk raises its error only if a visible row reaches the step.
    Risk risk = Risk::none;
    bool fixed_value = false; // it is the same in every scan
    bool fixed_reach = false; // so are the rows that reach it
};

} // namespace plwah::planner
