#include "planner/aggregate/estimate.h"

#include "pg/list.h"
#include "query/aggregate/segment_partials.h"
#include "query/functions/step_function.h"

extern "C" {
#include "utils/selfuncs.h"
}

#include <cmath>

namespace plwah::planner {

double SourceEstimate::groups_of(List* keys) const {
    double groups = 1;
    double combinations = joined_values(keys);
    for (Expr* const key : pg::items<Expr>(keys))
        groups *= values_of(key);
    for (AttributeMask rest = attributes_read(source.attributes, keys); rest != 0; rest &= rest - 1)
        combinations *= values_in(std::countr_zero(rest));
    return std::min(groups, combinations);
}

double SourceEstimate::joined_values(void* tree) const {
    List* read = NIL;
    for (const Var* const column : pg::items<Var>(add_columns_read(NIL, static_cast<Node*>(tree))))
        if (source.columns.is_joined(column->varattno - 1))
            read = lappend(read, list_nth(source.columns.expressions(), column->varattno - 1));
    return read != NIL ? estimate_num_groups(root, read, rows, nullptr, nullptr) : 1;
}

double SourceEstimate::values_in(Attribute attribute) const {
    return std::ceil(model.keys(attribute) * (1 - where.excluded[attribute]));
}

// Nothing tells how many steps a step function
// has, but it is there to have far fewer than its column has values.
double SourceEstimate::values_of(Expr* tree) const {
    double values = joined_values(tree);
    for (AttributeMask rest = attributes_read(source.attributes, tree); rest != 0; rest &= rest - 1)
        values *= values_in(std::countr_zero(rest));
    if (exprType(reinterpret_cast<Node*>(tree)) == BOOLOID)
        return std::min(values, 3.0);
    if (IsA(tree, CaseExpr)) {
        double in_arms = values_of(castNode(CaseExpr, tree)->defresult);
        for (const CaseWhen* const arm : pg::items<CaseWhen>(castNode(CaseExpr, tree)->args))
            in_arms += values_of(arm->result);
        return std::min(values, in_arms);
    }
    return has_steps(tree) ? std::ceil(std::sqrt(values)) : values;
}

} // namespace plwah::planner
