// Rewrites expressions of a table as trees over numbered columns, as query/vector evaluates them.
//
// A column is a Var, or an expression that an index stores. It has no destructor and may ereport.
#pragma once

#include "index/format/format.h"
#include "pg/planning.h"

namespace plwah::planner {

// The index's column for an expression, whether it is a key or is only included.
std::optional<Attribute> find_stored_column(IndexOptInfo* index, Node* expression);

// The planner finishes a plan by removing its placeholders, but does not look into custom_private.
Node* without_placeholders(Node* node);

class QueryColumns {
  public:
    // The expressions will be those of `table`, and the indexes are its own or a descendant's.
    QueryColumns(PlannerInfo* root, RelOptInfo* table, List* indexes)
        : root_(root), table_(table), indexes_(indexes) {}

    // Adds a column even if there is one like it.
    void add(Node* expression);

    // Null if the expression is volatile, has a subquery or is nested too deeply.
    Node* rewrite(Node* expression);

    List* expressions() const { return expressions_; }

    // Those in the rewritten trees. The plan has to show them to the planner, which finds out from
    // them when to run the node again and what to send to parallel workers.
    List* parameters() const { return parameters_; }

  private:
    Node* rewrite_node(Node* node, int depth);
    bool is_stored(Node* expression) const;
    Var* column_for(Node* expression);

    PlannerInfo* root_;
    RelOptInfo* table_;
    List* indexes_;
    List* expressions_ = NIL;
    List* parameters_ = NIL;
    bool is_too_deep_ = false;
};

} // namespace plwah::planner
