// A condition as a plan carries it from the planner to the executor: a tree of steps, flattened in
// prefix order. A step refers to its value by a position in the plan's list of expressions, which
// are evaluated when the scan starts. Steps are copied as bytes, so they must hold no pointers.
#pragma once

#include "planner/match/evaluation.h"
#include "query/predicate/element_test.h"

namespace plwah::planner {

struct Step {
    enum class Kind {
        all_of,
        any_of,
        complement,
        // Its operand only narrows down the rows that a clause is then tested on. It is dropped if
        // one of its values fails, or if the session's time zone is not regular.
        implied,
        is_null,
        compare,
        compare_any,
        compare_all,
        not_distinct,
        elements,  // an ElementTest
        column_is, // a boolean column is `truth`
        value_is,  // a boolean expression without columns is `truth`
        // The "value" is a clause that the executor tests on the rows. It excludes none from the
        // predicate, but keeps them from reaching the steps after it.
        filter
    };

    Kind kind;
    int operands = 0;
    Comparison comparison{};
    int value = 0; // a position among the plan's expressions
    bool truth = true;
    ElementTest::Form form{};

    // A value with a risk raises its error only if a visible row reaches the step.
    Risk risk = Risk::none;
    bool fixed_value = false; // the value is the same in every rescan
    bool fixed_reach = false; // so are the rows that reach it
};

// The steps are empty where there is no such condition.
struct Condition {
    std::span<const Step> steps;

    auto fields() { return std::tie(steps); }
};

} // namespace plwah::planner
