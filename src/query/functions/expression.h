// An expression over the columns of a batch, evaluated for all of its rows at once.
//
// Each part is computed for exactly the rows that PostgreSQL would compute it for, so AND, OR and
// CASE guard their later operands, and the same errors arise. What has no typed loop is handed to
// PostgreSQL's executor, for each row if it reads several columns. If it reads one, it is computed
// once for each key, or just near its boundaries if it is a StepFunction.
#pragma once

#include "query/functions/row_function.h"
#include "query/vector/batch.h"

namespace plwah {

class Expression : public pg::Interface {
  public:
    // Within a step of Batch::in_slices. The result is good at the active rows, until the next call
    // or slice.
    virtual const Values& evaluate(ActiveRows rows) = 0;
};

// Gives the values of a part of a tree that is computed for all rows in any case, or null.
using FindComputed = std::function<pg::Owned<Expression>(Expr* part)>;

// In the tree, column n of the batch is a Var of INDEX_VAR with the number n + 1. It has no
// volatile function and no subplan. The result has to go before the batch does.
pg::Owned<Expression> compile_expression(Expr* tree, Batch& batch, ExprContext* context,
                                         const FindComputed& find_computed = nullptr);

Vector<pg::Owned<Expression>> compile_expressions(List* trees, Batch& batch, ExprContext* context);

// For costs: about how many vector nodes a tree has. Its other parts go to `visit`. May ereport.
int count_vector_nodes(Expr* tree, const std::function<void(Expr*)>& visit);

} // namespace plwah
