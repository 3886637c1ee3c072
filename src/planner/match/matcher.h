// Matching a query's clauses to an index's columns, and turning them into the steps of
// planner/match/condition.h. Like all planning code, this holds nothing with a destructor and calls
// PostgreSQL directly.
#pragma once

#include "cost/estimate/condition.h"
#include "pg/plan/array.h"
#include "planner/match/condition.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace plwah::planner {

// The index's column that has an expression's values as its keys, whatever its collation.
std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression);

// The same among the columns that have the operator, under the collation.
std::optional<Attribute> find_column(IndexOptInfo* index, Node* expression, Oid op, Oid collation);

// `column op value` as a comparison of the index's, if it is one.
std::optional<Comparison> find_comparison(IndexOptInfo* index, Node* column, Oid op, Oid collation);

// The deepest nesting of AND, OR, NOT and IS TRUE in a clause that the nodes take. Planning and
// evaluation recurse once for each level, and this many use a small part of the default stack.
constexpr int max_condition_depth = 100;

// Builds the AND of the clauses that it is given and can match. They come in the order in which
// PostgreSQL would test them, which decides what rows reach each value.
class Matcher {
  public:
    using Test = ColumnTest;

    // The expressions for values are appended to a list that the plan's conditions share.
    Matcher(PlannerInfo* root, IndexOptInfo* index, List** values);

    // Returns false, and varies nothing, if the index cannot evaluate the whole clause.
    bool add(RestrictInfo* clause);

    // For a clause that has to be tested on the rows: adds whatever it implies that the index can
    // evaluate, such as `a = 1 OR a = 2` for `(a = 1 AND f(b)) OR a = 2`.
    void add_implied(const RestrictInfo* clause);

    // Notes a clause that the executor will test as a filter. A sequential scan would test it
    // before the clauses that are added later, so the rows that it rejects never reach their
    // values.
    void leave_to_executor(RestrictInfo* clause) { filters_ = lappend(filters_, clause); }

    // Adds the clause of an aggregate's FILTER, which applies to the rows of `condition`. It must
    // need no recheck.
    bool add_filter(Expr* clause, const Matcher& condition);

    // From here on, no clause matches that has a value whose computation can fail.
    void refuse_risky_values() { takes_risks_ = false; }

    // The matched clauses, for estimates. In a FILTER's, the values that could fail are hidden.
    List* clauses() const { return clauses_; }
    List* whole_clauses() const { return whole_clauses_; } // without those from add_implied
    List* tests() const { return tests_; }
    AttributeMask tested_elements() const;
    Condition condition() const { return {steps_.items()}; }

    // The executor's filters that a probe has to test. A probe is a search for a visible row that
    // reaches a value of Risk::any, which may be computed only once there is such a row.
    List* probed_filters() const { return probed_filters_; }

  private:
    // The state to restore when a clause turns out not to match.
    struct Savepoint {
        int steps;
        int values;
        int tests;
        int risky_values;
        int probes;
        bool varies;
    };

    Savepoint savepoint() const;
    void roll_back_to(const Savepoint& savepoint);
    bool add_clause(Node* clause, Expr* expression);
    bool match_clause(Expr* expression);
    void add_filter_steps();

    // Clauses that the index can evaluate, and that are true wherever the node is.
    List* weaken(Node* node, bool may_leak, int depth);
    bool can_narrow_by(Node* node, bool may_leak);

    bool match_whole(Expr* clause);

    // Each appends the steps for the rows where the node is `truth`.
    bool match(Node* node, bool truth);
    bool match_nested(Node* node, bool truth);
    bool match_junction(BoolExpr* junction, bool truth);
    bool match_boolean_test(BooleanTest* test, bool truth);
    bool match_null_test(Node* test, Expr* operand, bool is_null);
    bool match_boolean_column(Node* node, bool truth);
    bool match_conditional(Node* node, bool truth);
    bool match_column_with_itself(OpExpr* clause, bool truth);
    bool match_elements(Node* node, bool truth);
    bool match_operator(OpExpr* clause, bool truth);
    bool match_array_operator(ScalarArrayOpExpr* clause, bool truth);

    std::optional<Comparison> comparison_for(Node* column, Oid op, Oid collation,
                                             Node* value) const;
    bool is_value(Node* node) const;
    void add_complement() { steps_.add({.kind = Step::Kind::complement, .operands = 1}); }
    void add_with_value(Step step, Node* value);
    int position_of(Node* value);
    void add_test(Step step, Node* expression, Node* value);

    PlannerInfo* root_;
    IndexOptInfo* index_;
    List** values_;
    pg::Array<Step> steps_;
    List* clauses_ = NIL;
    List* whole_clauses_ = NIL;
    List* tests_ = NIL;
    Node* clause_ = nullptr;
    int depth_ = 0;
    int conditionals_ = 0; // that have been taken out of the clause

    bool takes_rechecks_ = true;
    bool follows_filter_ = false; // whether an earlier clause is tested on the rows
    bool only_narrows_ = false;   // whether the current one will be too
    bool takes_risks_ = true;
    List* risky_values_ = NIL;
    int probes_ = 0;              // the values that cannot be computed before a row is found
    bool varies_ = false;         // whether the steps so far differ from scan to scan
    bool pseudoconstant_ = false; // whether PostgreSQL tests the clause before it reads any row
    List* filters_ = NIL;         // the executor's clauses so far, as RestrictInfos
    int filter_steps_ = 0;        // how many of those have their step
    List* probed_filters_ = NIL;
};

// A clause that tests nothing but a column of elements, as a matcher for the rows where it is
// `truth`. Null unless that is exact and has a value that cannot fail, so that it can be evaluated
// for any row at any time.
Matcher* match_lone_test(PlannerInfo* root, IndexOptInfo* index, Node* clause, bool truth,
                         List** values);

} // namespace plwah::planner
