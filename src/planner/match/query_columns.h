// Rewrites expressions of a table as trees over numbered columns, as query/vector evaluates them.
//
// A column is a Var, an expression that an index stores, whatever a join's side supplies, an
// element of an array, or a test of elements. It has no destructor and may ereport.
#pragma once

#include "index/format/format.h"
#include "pg/plan/planning.h"

namespace plwah::planner {

// The index's column for an expression, whether it is a key or is only included.
std::optional<Attribute> find_stored_column(IndexOptInfo* index, Node* expression);

// The bare clauses of some RestrictInfos.
List* as_written(List* clauses);

// The item of a relation's target list that is this Var or placeholder, or null. The two may differ
// in the outer joins that they are marked as nullable by.
Node* find_supplied(List* supplied, Node* node);

class QueryColumns {
  public:
    // The expressions will be those of `table`, and the indexes are its own or a descendant's.
    // `joined` lists what the sides of its joins supply.
    QueryColumns(PlannerInfo* root, RelOptInfo* table, List* indexes, List* joined = NIL)
        : root_(root), table_(table), indexes_(indexes), joined_(joined) {}

    // Adds a column even if there is one like it.
    void add(Node* expression);

    // Makes a call of unnest() the first column. The query's expressions refer to its result by the
    // function's place in FROM or, if that is null, by the call itself.
    void add_elements(Node* call, const RelOptInfo* function);

    // Null if the expression is volatile, has a subquery or is nested too deeply.
    Node* rewrite(Node* expression);

    List* expressions() const { return expressions_; }
    bool is_joined(int column) const {
        return column < list_length(expressions_) &&
               list_member_ptr(joined_, list_nth(expressions_, column));
    }

    // Whether a column is one that the table has for each of its rows.
    bool is_plain(int column) const {
        return !is_joined(column) && !bms_is_member(column, derived_);
    }

    // Whether an expression reads nothing from a side, and no element.
    bool is_own(Node* expression) const;

    // Those in the rewritten trees. The plan has to show them to the planner, which finds out from
    // them when to run the node again and what to send to parallel workers.
    List* parameters() const { return parameters_; }

  private:
    Node* rewrite_node(Node* node, int depth);
    bool is_stored(Node* expression) const;
    bool is_element(Node* expression) const;
    bool is_element_test(Node* expression) const;
    bool returns_other_set(Node* expression) const;
    Var* column_for(Node* expression);

    PlannerInfo* root_;
    RelOptInfo* table_;
    List* indexes_;
    List* joined_;
    List* expressions_ = NIL;
    Bitmapset* derived_ = nullptr; // the columns of elements and of their tests
    Node* unnest_ = nullptr;
    const RelOptInfo* function_ = nullptr;
    List* parameters_ = NIL;
    bool is_too_deep_ = false;
};

} // namespace plwah::planner
