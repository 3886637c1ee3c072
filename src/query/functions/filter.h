// Testing the rows of a batch.
#pragma once

#include "query/functions/expression.h"
#include "query/vector/pipeline.h"

namespace plwah {

// Keeps the rows that meet some conditions. Each is tested on those that have passed the ones
// before.
class Filter final : public Operator {
  public:
    Filter(List* conditions, Batch& batch, ExprContext* context);

    // Adds a filter to a pipeline, unless there is no condition.
    static void add_to(Pipeline& pipeline, List* conditions, ExprContext* context);

    ActiveRows passing(Flags& flags);
    bool apply() override;

  private:
    Batch& batch_;
    Vector<pg::Owned<Expression>> conditions_;
};

} // namespace plwah
