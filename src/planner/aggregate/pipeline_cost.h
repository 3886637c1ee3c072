// What PlwahAggregate's pipeline over the rows costs: reading columns, evaluating, and grouping.
#pragma once

#include "planner/aggregate/estimate.h"

namespace plwah::planner {

// A cost, as the processes of a parallel plan bear it.
struct SplitCost {
    Cost repeated = 0;
    Cost divisible = 0;

    Cost total() const { return repeated + divisible; }

    void add(Cost cost, double repeated_share) {
        repeated += cost * repeated_share;
        divisible += cost * (1 - repeated_share);
    }
    void add(const SplitCost& other) {
        repeated += other.repeated;
        divisible += other.divisible;
    }
};

class PipelineCost : SourceEstimate {
  public:
    explicit PipelineCost(const SourceEstimate& estimate) : SourceEstimate(estimate) {}

    void add_spec(const StateSpec& spec, bool in_key_order);

    // Returns how many groups it hands on.
    double add_group_table(List* keys, std::size_t accumulators);

    // Every row goes through these trees first.
    SplitCost finish(List* row_trees);

    Cost cost_per_row(Expr* tree, bool keys_repeat = true) const;
    List* argument_of(const StateSpec& spec) const; // a list of one tree, or of none

  private:
    // The codes of some of so many columns, and the values of some of those, for `count` rows.
    SplitCost read_columns(AttributeMask read, AttributeMask decoded, double count,
                           int columns) const;
    Cost make_from_bitmaps(Attribute attribute, int columns) const;

    SplitCost cost_;
    AttributeMask coded_ = 0;   // the attributes that it reads
    AttributeMask decoded_ = 0; // the same, for each row's value
    List* evaluated_ = NIL;
};

// What PostgreSQL's executor would take for trees over numbered columns.
QualCost cost_of_trees(List* trees);

} // namespace plwah::planner
