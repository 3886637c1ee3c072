// The parts of a query that read a table's columns, and what each reads them for. May ereport.
#pragma once

#include "advice/traced_plan.h"

namespace plwah::advice {

struct QueryPart {
    // The first four are served best by keys. For the others, an INCLUDE column will do.
    enum class Role { filter, join, group, order, aggregate, output };

    Role role;
    Node* expression;

    bool wants_key() const { return role < Role::aggregate; }
};

// The QueryParts, in the order of their roles. Output counts only if it goes on to be aggregated,
// because other rows are few enough to be fetched from the table, or too many for an index to help.
List* query_parts(const TableUse& use);

// The table's Vars in an expression. Given an index, only those that it cannot supply.
List* columns_in(Node* expression, const RelOptInfo* table, IndexOptInfo* index = nullptr);

// The name of the extension's class for the elements of a type, or null if it has none.
const char* element_class_of(Oid type);

// The Vars of columns_in, divided by what an expression wants of them. One may be in both lists.
struct ColumnUses {
    List* of_elements = NIL;
    List* of_values = NIL;
};
ColumnUses uses_in(Node* expression, const RelOptInfo* table);

// The expression as SQL, cut short if it is long. Values that come from a subquery, an outer query
// or a second table are shown as (...).
const char* describe_expression(PlannerInfo* root, Node* expression);

} // namespace plwah::advice
