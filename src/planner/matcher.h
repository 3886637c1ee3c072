// Which clauses an index can evaluate. Like all planning code here, this holds nothing with a
// destructor and calls PostgreSQL directly.
#pragma once

#include "am/cost_condition.h"
#include "pg/packed_array.h"
#include "planner/condition.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace plwah::planner {

// The index's column for an expression, whatever its collation.
std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression);

// The same among the columns that have the operator, under the collation.
std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression, Oid op, Oid collation);

// Builds the AND of the clauses that it is given and can match.
class Matcher {
  public:
    using Test = am::ColumnTest;

    // The expressions for values are appended to a list that the plan's conditions share.
    Matcher(PlannerInfo* root, IndexOptInfo* index, List** values);

    bool add(RestrictInfo* clause);
    bool add(Expr* clause);

    List* clauses() const { return clauses_; } // as given
    List* tests() const { return tests_; }
    Node* steps() const { return steps_.to_node(); }

  private:
    bool add_clause(Node* clause, Expr* expression);

    // Each appends the steps for the rows where the node is `truth`.
    bool match(Node* node, bool truth);
    bool match_junction(BoolExpr* junction, bool truth);
    bool match_boolean_test(BooleanTest* test, bool truth);
    bool match_null_test(Node* test, Expr* operand, bool is_null);
    bool match_boolean_column(Node* node, bool truth);
    bool match_operator(OpExpr* clause, bool truth);
    bool match_array_operator(ScalarArrayOpExpr* clause, bool truth);

    std::optional<Comparison> comparison_for(Node* column, Oid op, Oid collation,
                                             Node* value) const;
    bool is_value(Node* node) const;
    void add_complement() { steps_.add({.kind = Step::Kind::complement, .operands = 1}); }
    void add_test(Step step, Node* expression, Node* value);

    PlannerInfo* root_;
    IndexOptInfo* index_;
    List** values_;
    pg::PackedArray<Step> steps_;
    List* clauses_ = NIL;
    List* tests_ = NIL;
    Node* clause_ = nullptr;
    int tests_before_clause_ = 0;
};

} // namespace plwah::planner
