// Recognising the clauses on an index's columns of elements. These may ereport.
#pragma once

#include "pg/plan/planning.h"
#include "query/predicate/element_test.h"

extern "C" {
#include "access/genam.h"
}

namespace plwah {

// Whether the column's operator class finds elements in a value. The index then has neither the
// values nor their order.
bool has_elements(const IndexOptInfo* index, int column);
bool has_any_elements(const IndexOptInfo* index);

std::optional<Attribute> find_element_column(IndexOptInfo* index, Node* expression);

// The array in a call of unnest(), or null if the node is anything else.
Node* unnested_array(Node* node);

// The column that has the rows of such a call as its elements.
std::optional<Attribute> find_unnested_column(IndexOptInfo* index, Node* call);

struct MatchedTest {
    ElementTest test;
    Node* value; // the caller has to see that it is the same for all rows
};

// For the rows where a clause is `truth`.
std::optional<MatchedTest> find_element_test(IndexOptInfo* index, Node* clause, bool truth);

// Whether the test is sure to need no recheck.
bool is_exact(const IndexOptInfo* index, const MatchedTest& matched);

// Whether its operator might raise an error for some row.
bool may_fail(const IndexOptInfo* index, const ElementTest& test);

// Runs C++ code on an index that is not hypothetical, and frees what that allocates.
template <typename Body>
auto with_index_file(const IndexOptInfo* index, Body&& body) {
    Relation relation = index_open(index->indexoid, NoLock);
    const auto result = pg::entry([&] {
        const pg::ScratchContext scratch("plwah planning");
        return body(IndexFile(relation));
    });
    index_close(relation, NoLock);
    return result;
}

} // namespace plwah
