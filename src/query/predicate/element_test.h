// From a test of a column of elements to a predicate.
#pragma once

#include "query/predicate/predicate.h"

namespace plwah {

// A clause on such a column, without its value. It asks for the rows where the clause is `truth`.
struct ElementTest {
    enum class Form : std::uint8_t {
        one_value,  // `column op value`, for an operator of the column's class
        any_value,  // the same for some of an array of values
        all_values, // or for all of them
        any_element // `element op value` for some element of an array, under a B-tree's strategy
    };

    Comparison comparison;
    Form form = Form::one_value;
    bool truth = true;
    bool only_narrows = false; // it passes rows that need a recheck, and never calls the operator
};

Predicate make_element_test(const IndexFile& index, const ElementTest& test, NullableDatum value);

// Whether the predicate needs no recheck, whatever the value.
bool is_always_exact(const IndexFile& index, const ElementTest& test);

// Whether the operator is known to be true or false for all operands but NULL, and its class to
// accept any value without an error.
bool is_well_behaved(const IndexFile& index, const ElementTest& test);

} // namespace plwah
