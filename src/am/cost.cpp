// amcostestimate. Nothing here has a destructor, so it calls PostgreSQL directly.
#include "cost/estimate/condition.h"
#include "pg/list.h"

extern "C" {
#include "optimizer/cost.h"
#include "utils/selfuncs.h"
}

namespace plwah::am {

void estimate_cost(PlannerInfo* root, IndexPath* path, double loop_count, Cost* startup_cost,
                   Cost* total_cost, Selectivity* selectivity, double* correlation, double* pages) {
    IndexOptInfo* const index = path->indexinfo;
    if (combines_joins(root, index->rel, path->path.param_info)) {
        *startup_cost = *total_cost = disable_cost;
        *selectivity = *pages = 1;
        *correlation = 0;
        return;
    }
    List* const clauses = get_quals_from_indexclauses(path->indexclauses);
    List* tests = NIL;
    for (const IndexClause* const clause : pg::items<IndexClause>(path->indexclauses)) {
        const auto attribute = static_cast<Attribute>(clause->indexcol);
        for (Node* const test : pg::items<Node>(clause->indexquals))
            tests =
                lappend(tests, new (palloc(sizeof(ColumnTest))) ColumnTest{attribute, test, test});
    }

    const auto model = CostModel::of(index);
    const ConditionCost condition = cost_condition(root, index, model, clauses, tests, loop_count);
    *selectivity = condition.scan.fetched;

    // All of the work is done before the first TID is used.
    *startup_cost = *total_cost = index_other_operands_eval_cost(root, clauses) +
                                  model.start(list_length(tests)) + condition.scan.search +
                                  model.map_rows(*selectivity * index->rel->tuples);
    *correlation = 0;
    *pages = std::max(1.0, *selectivity * index->pages);
}

} // namespace plwah::am
