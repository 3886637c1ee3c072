// The path of a PlwahScan that joins.
#include "pg/list.h"
#include "planner/join/cost.h"
#include "planner/match/costs.h"
#include "planner/scan/plan.h"
#include "planner/source/pruning.h"
#include "planner/source/source.h"
#include "query/source/index_columns.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
}

namespace plwah::planner {

namespace {

const CustomPathMethods join_scan_path_methods = {
    .CustomName = scan_name,
    .PlanCustomPath = make_node,
    .ReparameterizeCustomPathByChild = nullptr,
};

class JoinScanSourcePlanner final : public SourcePlanner {
  public:
    JoinScanSourcePlanner(PlannerInfo* root, RelOptInfo* queried, const QueryColumns& columns,
                          const JoinPlan& joins, bool* has_filter)
        : root_(root), queried_(queried), columns_(columns), joins_(joins),
          has_filter_(has_filter) {}

    SourcePlan plan_with(IndexOptInfo* index, List** values) const override {
        SourceCondition condition(root_, index, queried_, columns_, NIL, values);
        if (const Rejection rejection = condition.match())
            return {.rejection = rejection};
        const auto model = CostModel::of(index);
        List* const expressions = condition.columns().expressions();
        pg::Array<Attribute> attributes;
        pg::Array<AttrNumber> table_columns;
        bool is_index_only = model.unsettled_share() < 1;
        for (int column = 0; column < list_length(expressions); ++column) {
            if (columns_.is_joined(column)) {
                attributes.add(joined_attribute);
                table_columns.add(InvalidAttrNumber);
                continue;
            }
            auto* const expression = static_cast<Node*>(list_nth(expressions, column));
            if (!IsA(expression, Var) || castNode(Var, expression)->varattno <= 0)
                return {.rejection = "the query needs a system column or the whole row"};
            const std::optional<Attribute> stored = find_stored_column(index, expression);
            is_index_only = is_index_only && stored && model.has_row_values(*stored);
            attributes.add(stored.value_or(0));
            table_columns.add(castNode(Var, expression)->varattno);
        }

        const pg::Array<JoinFilter> filters = joins_.filters_for(index);
        SourcePlan plan = cost(index, model, condition, filters.items(),
                               is_index_only ? std::optional(attributes.items()) : std::nullopt);
        TablePlan table = condition.table_plan(filters.items());
        table.attributes = attributes.items();
        table.table_columns = table_columns.items();
        table.is_index_only = is_index_only;
        plan.tables.add(table);
        return plan;
    }

  private:
    // Leaves only the filters that pay. The fixed cost is what comes before the first row.
    SourcePlan cost(IndexOptInfo* index, const CostModel& model, const SourceCondition& condition,
                    std::span<JoinFilter> filters,
                    std::optional<std::span<Attribute>> index_only) const {
        const RelOptInfo* const table = index->rel;
        const ConditionCost own = cost_condition(root_, index, model, condition.matcher(), 1);
        const double heap_share = index_only ? model.unsettled_share() : 1;
        QualCost tests;
        cost_qual_eval(&tests, condition.row_clauses(), root_);
        const Cost per_row =
            cpu_tuple_cost * (1 + heap_share) / 2 + model.map_rows(1) + tests.per_tuple;
        const Cost pages_per_row =
            heap_share * own.fetch.cached_pages / clamp_row_est(own.selectivity * table->tuples);

        ConditionCost where = own;
        const JoinCost joins = cost_joins(root_, joins_, filters, model, table->tuples,
                                          per_row + pages_per_row, cpu_operator_cost, where);
        for (std::size_t at = 0; at < filters.size(); ++at)
            if ((joins.filtered >> at & 1) == 0)
                filters[at] = {};
        *has_filter_ = *has_filter_ || joins.filtered != 0;

        const double rows = clamp_row_est(where.selectivity * table->tuples);
        const FetchCost fetch =
            cost_fetch(root_, index, rows * heap_share, table->pages * heap_share, where.extent, 1);
        Cost values = 0;
        for (const Attribute attribute : index_only.value_or(std::span<Attribute>()))
            if (attribute != joined_attribute)
                values += model.read_values(attribute, rows) +
                          model.decode_values(attribute, rows) +
                          model.fetch_oversized(attribute, rows);
        const Cost filtering = where.ranks + where.bitmaps - own.ranks - own.bitmaps;
        // Every join is looked up, even one that its filter has decided.
        const Cost look_ups = std::max(joins.look_ups, rows * static_cast<double>(filters.size()) *
                                                           cpu_operator_cost);
        return {.fixed_cost = model.start(list_length(condition.matcher().tests())) + where.ranks +
                              where.bitmaps,
                .divisible_cost = fetch.pages + own.surcharge(fetch, filtering + values, true) +
                                  values + rows * per_row + look_ups};
    }

    PlannerInfo* root_;
    RelOptInfo* queried_;
    const QueryColumns& columns_;
    const JoinPlan& joins_;
    bool* has_filter_;
};

// A locked or changed row would have to be rechecked, which takes a node for each table.
bool only_reads(const PlannerInfo* root) {
    const CmdType command = root->parse->commandType;
    return root->rowMarks == NIL && (command == CMD_SELECT || command == CMD_INSERT);
}

// A query that stops early must raise no error for a row that it never asked for.
bool may_work_ahead(PlannerInfo* root, const NodePlan& node) {
    if (reads_all_rows(root))
        return true;
    List* trees = NIL;
    for (const TablePlan& table : node.tables)
        trees = list_concat(trees, table.row_conditions);
    for (const Join& join : node.joins)
        trees = list_concat(trees, join.trees());
    return risk_of(root, reinterpret_cast<Node*>(trees)) == Risk::none;
}

} // namespace

// Without a filter it would be no more than a hash join, so it is offered only with one.
void add_join_scan_path(PlannerInfo* root, RelOptInfo* whole) {
    const Star star = only_reads(root) ? find_star(root, whole) : Star{};
    if (star.joins == NIL || star.rejection || star.unnest.call != nullptr)
        return;
    JoinPlan joins(root, star);
    QueryColumns columns(root, star.fact, NIL, joins.side_expressions());
    List* outputs = NIL;
    for (Node* const expression : pg::items<Node>(whole->reltarget->exprs))
        outputs = lappend(outputs, columns.rewrite(expression));
    if (list_member_ptr(outputs, nullptr) || joins.finish(columns))
        return;

    List* values = NIL;
    bool has_filter = false;
    const SourcePlan sources =
        plan_sources(root, star.tables, &values,
                     JoinScanSourcePlanner(root, star.fact, columns, joins, &has_filter));
    if (sources.rejection || !has_filter)
        return;
    Path* const pruning = make_pruning_path(root, star.fact, star.tables, values);
    List* const sides = joins.side_paths(false);
    const SidesCost cost = cost_sides(joins, sides);

    const NodePlan node{name_table(star.fact), sources.tables.items(), joins.planned()};
    CustomPath* const custom = make_node_path(
        whole, join_scan_path_methods,
        pg::pack(ScanPlan{node, outputs, may_work_ahead(root, node)}), whole->reltarget->exprs,
        {list_concat_unique(values, columns.parameters()), joins.gates()});
    custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;
    custom->custom_paths = pruning != nullptr ? lappend(sides, pruning) : sides;
    Path& path = custom->path;
    path.pathtarget = whole->reltarget;
    path.parallel_safe = whole->consider_parallel && cost.are_parallel_safe;
    path.rows = whole->rows;
    path.startup_cost = cost.load + sources.fixed_cost + whole->reltarget->cost.startup;
    path.total_cost = cost.load + cost.passes * sources.total_cost() +
                      whole->reltarget->cost.startup +
                      whole->rows * (cpu_tuple_cost + whole->reltarget->cost.per_tuple);
    add_path(whole, &path);
    set_cheapest(whole);
}

} // namespace plwah::planner
