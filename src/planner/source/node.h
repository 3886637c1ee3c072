// What planning hands to execution, for both nodes.
//
// A PlwahScan without joins has a scan relation, like PostgreSQL's own scans. Every other node has
// none, since it may read several tables. Its children are the build sides of its joins, and then
// the Append for pruning, if there is one.
#pragma once

#include "pg/plan/packing.h"
#include "planner/match/condition.h"
#include "planner/table/tables.h"
#include "query/aggregate/query.h"
#include "query/join/join.h"
#include "query/order/sort_key.h"

namespace plwah::planner {

// One table that a node reads, and the index that it reads it by. A *tree* is an expression over
// the node's numbered columns; the clauses as written are for EXPLAIN and for checking privileges.
struct TablePlan {
    Oid table = InvalidOid;
    Oid index = InvalidOid;
    Condition condition{};
    List* index_clauses = NIL;
    List* row_conditions = NIL; // trees
    List* row_clauses = NIL;
    std::span<const JoinFilter> join_filters{};
    std::span<const Attribute> attributes{}; // by column, as in IndexColumns

    // For PlwahScan. Only an index-only scan has its own columns' attributes.
    std::span<const AttrNumber> table_columns{}; // by column, or 0 for a join's
    bool is_index_only = false;
    List* rechecked_clauses = NIL; // the index's, without those that a filter implies

    // For PlwahAggregate; see AggregateSource.
    List* derived = NIL; // the columns that come from elements, as written
    std::span<const bool> in_key_order{};
    std::span<const Condition> filters{};
    std::span<const Condition> tests{}; // two for each column: where its test is false, and true
    AttributeMask tested = 0;

    auto fields() {
        return std::tie(table, index, condition, index_clauses, row_conditions, row_clauses,
                        join_filters, attributes, table_columns, is_index_only, rechecked_clauses,
                        derived, in_key_order, filters, tests, tested);
    }
};

struct NodePlan {
    List* named_table =
        NIL; // a Var of the table that the query names, if there is no scan relation
    std::span<const TablePlan> tables{};
    std::span<const Join> joins{};

    auto fields() { return std::tie(named_table, tables, joins); }
};

struct ScanPlan {
    NodePlan node;
    List* outputs = NIL;                  // with joins: a tree for each of the node's outputs
    bool works_ahead = false;             // whether rows may be joined before they are asked for
    std::span<const SortKey> sort_keys{}; // none if rows come in heap order
    int first_round = 0;                  // the rows that a scan with sort keys expects to need

    auto fields() { return std::tie(node, outputs, works_ahead, sort_keys, first_round); }
};

// In a parallel plan, a partial node in each process reads a part of the tables, and sends its
// partial aggregates through a Gather to the final node, which has no tables.
enum class AggregateRole { whole, partial, final };

// Its outputs are the grouping expressions, the calls, any that nothing reads, and a record for a
// partial aggregate.
struct AggregatePlan {
    NodePlan node;
    AggregateQuery query;
    AggregateRole role;
    TopGroups top;

    auto fields() { return std::tie(node, query, role, top); }
};

// The expressions that PostgreSQL's executor computes for a node.
struct NodeExpressions {
    List* values = NIL; // of the steps of all conditions
    List* gates = NIL;  // clauses without columns; if one is not true there are no rows
    List* qual = NIL;   // on the outputs, in the order in which to test it
};

// The rest may ereport.

// For NodePlan::named_table.
List* name_table(const RelOptInfo* table);

// A path that will become a node. The caller gives it its children, target and costs. Only a node
// without a scan relation has `outputs`.
CustomPath* make_node_path(RelOptInfo* parent, const CustomPathMethods& methods, pg::Packed plan,
                           List* outputs = NIL, const NodeExpressions& expressions = {});
pg::Packed packed_in(const CustomPath* path);

// The PlanCustomPath of a node without a scan relation.
Plan* make_node(PlannerInfo* root, RelOptInfo* rel, CustomPath* path, List* targets, List* clauses,
                List* children);

// The same for one that has its path's table as its scan relation.
Plan* make_scan_node(const CustomPath* path, List* targets, pg::Packed plan,
                     const NodeExpressions& expressions);

pg::Packed packed_in(const CustomScan* plan);
NodeExpressions expressions_of(const CustomScan* plan);

} // namespace plwah::planner
