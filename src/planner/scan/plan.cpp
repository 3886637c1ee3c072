#include "planner/scan/plan.h"

#include "pg/list.h"
#include "planner/match/costs.h"
#include "planner/scan/order.h"
#include "planner/scan/ordinary_paths.h"
#include "planner/source/node.h"
#include "planner/table/stored_form.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "access/sysattr.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
}

namespace plwah::planner {

namespace {

// Whether a partial index's predicate makes the clause needless. The planner keeps every clause of
// a table whose rows may be rechecked. Its two lists cannot be compared item by item, because it
// copies one of them for a partitionwise join.
bool implied_by_index(IndexOptInfo* index, RestrictInfo* clause) {
    return list_length(index->indrestrictinfo) < list_length(index->rel->baserestrictinfo) &&
           !contain_mutable_functions(reinterpret_cast<Node*>(clause->clause)) &&
           predicate_implied_by(list_make1(clause->clause), index->indpred, false);
}

// Gives the matcher what it takes of the clauses, and returns those left to filter by. The table's
// own come before those of a join, as they do in a plan that scans the table and then joins it.
List* divide_clauses(PlannerInfo* root, IndexOptInfo* index, List* clauses, Matcher& matcher) {
    List* const ordered = in_evaluation_order(root, clauses);
    List* filter = NIL;
    for (const bool own : {true, false}) {
        for (RestrictInfo* const clause : pg::items<RestrictInfo>(ordered)) {
            // The planner puts a node above the scan for clauses without columns.
            if (bms_is_subset(clause->clause_relids, index->rel->relids) != own ||
                clause->pseudoconstant || implied_by_index(index, clause) || matcher.add(clause))
                continue;
            matcher.add_implied(clause);
            matcher.leave_to_executor(clause);
            filter = lappend(filter, clause);
        }
    }
    return filter;
}

// Reading the table up to the first row that passes the filters.
Cost cost_probe(PlannerInfo* root, const RelOptInfo* table, List* filters) {
    if (filters == NIL)
        return 0;
    const double passing =
        table->tuples *
        clauselist_selectivity(root, filters, static_cast<int>(table->relid), JOIN_INNER, nullptr);
    QualCost test;
    cost_qual_eval(&test, filters, root);
    return (table->pages * seq_page_cost + table->tuples * (cpu_tuple_cost + test.per_tuple)) /
           std::max(passing, 1.0);
}

// The clauses are matched again, since those of a partitionwise join are final only now.
Plan* make_scan_plan(PlannerInfo* root, RelOptInfo* table, CustomPath* path, List* targets,
                     List* clauses, List* /*children*/) {
    auto plan = pg::unpack<ScanPlan>(packed_in(path));
    TablePlan own = plan.node.tables.front();
    IndexOptInfo* index = nullptr;
    for (IndexOptInfo* const candidate : pg::items<IndexOptInfo>(table->indexlist))
        index = candidate->indexoid == own.index ? candidate : index;
    Assert(index != nullptr);

    List* values = NIL;
    Matcher matcher(root, index, &values);
    List* const filter = divide_clauses(root, index, clauses, matcher);
    own.condition = matcher.condition();
    own.index_clauses = as_written(matcher.clauses());
    // What a filter implies needs no recheck, and might fail for a row that an earlier filter
    // rejects.
    own.rechecked_clauses = as_written(matcher.whole_clauses());
    plan.node.tables = {&own, 1};
    return make_scan_node(path, targets, pg::pack(plan),
                          {.values = values, .qual = as_written(filter)});
}

const CustomPathMethods scan_path_methods = {
    .CustomName = scan_name,
    .PlanCustomPath = make_scan_plan,
    .ReparameterizeCustomPathByChild = nullptr,
};

// The number of times that a join repeats the scan, taken as for an index scan.
double loops_for(PlannerInfo* root, Relids outer) {
    double loops = 0;
    for (int relid = -1; (relid = bms_next_member(outer, relid)) >= 0;) {
        const RelOptInfo* const rel =
            relid < root->simple_rel_array_size ? root->simple_rel_array[relid] : nullptr;
        if (rel != nullptr && rel->rows > 0 && (loops == 0 || rel->rows < loops))
            loops = rel->rows;
    }
    return std::max(loops, 1.0);
}

class ScanPaths {
  public:
    ScanPaths(PlannerInfo* root, IndexOptInfo* index, ParamPathInfo* parameters)
        : root_(root), table_(index->rel), index_(index), parameters_(parameters),
          matcher_(root, index, &values_),
          filter_(divide_clauses(
              root, index,
              list_concat_copy(table_->baserestrictinfo,
                               parameters != nullptr ? parameters->ppi_clauses : NIL),
              matcher_)) {}

    // Returns whether there are any.
    bool add() {
        const bool selects = matcher_.tests() != NIL || index_->indpred != NIL;
        const bool has_columns = find_attributes();
        const ScanOrder order = parameters_ == nullptr ? find_order(root_, index_) : ScanOrder{};
        if (!selects && !has_columns && order.pathkeys == NIL)
            return false;
        const auto model = CostModel::of(index_);
        const double loops =
            parameters_ != nullptr ? loops_for(root_, parameters_->ppi_req_outer) : 1;
        const ConditionCost condition = cost_condition(root_, index_, model, matcher_, loops);
        const double fetched = clamp_row_est(condition.scan.fetched * table_->tuples);
        QualCost filter;
        QualCost values;
        cost_qual_eval(&filter, filter_, root_);
        cost_qual_eval(&values, values_, root_);

        const double rows = parameters_ != nullptr ? parameters_->ppi_rows : table_->rows;
        startup_ = model.start(list_length(matcher_.tests())) + values.startup + values.per_tuple +
                   filter.startup + table_->reltarget->cost.startup +
                   cost_probe(root_, table_, matcher_.probed_filters()) / loops;
        if (order.pathkeys != NIL)
            add_ordered(model, condition, order, has_columns, filter.per_tuple);

        startup_ += condition.scan.search;
        disk_ = condition.scan.pages;
        cpu_ = model.map_rows(fetched) + fetched * (cpu_tuple_cost + filter.per_tuple) +
               condition.scan.recheck + rows * table_->reltarget->cost.per_tuple;
        if (has_columns)
            consider_index_only(model, condition, loops);
        if (!selects && !is_index_only_)
            return order.pathkeys != NIL;
        add_scan_path(root_, table_, make_path(rows, 0, is_index_only_));

        if (!table_->consider_parallel || parameters_ != nullptr)
            return true;
        const int workers = compute_parallel_worker(
            table_, std::min<double>(fetched, table_->pages), -1, max_parallel_workers_per_gather);
        if (workers > 0)
            add_partial_path(table_, make_path(rows, workers, is_index_only_));
        return true;
    }

  private:
    // Those of the columns that the scan returns or filters by. Returns whether the index has all.
    bool find_attributes() {
        Bitmapset* needed = nullptr;
        pull_varattnos(reinterpret_cast<Node*>(table_->reltarget->exprs), table_->relid, &needed);
        for (const RestrictInfo* const clause : pg::items<RestrictInfo>(filter_))
            pull_varattnos(reinterpret_cast<Node*>(clause->clause), table_->relid, &needed);
        for (int column = 0; column < index_->ncolumns; ++column) {
            const int member = index_->indexkeys[column] - FirstLowInvalidHeapAttributeNumber;
            if (index_->indexkeys[column] != 0 && bms_is_member(member, needed) &&
                !has_elements(index_, column)) {
                attributes_.add(column);
                table_columns_.add(static_cast<AttrNumber>(index_->indexkeys[column]));
                needed = bms_del_member(needed, member);
            }
        }
        return bms_is_empty(needed) && !inspects_stored_form(root_);
    }

    // Takes the costs of making rows from row values, if they are the lower ones.
    void consider_index_only(const CostModel& model, const ConditionCost& condition, double loops) {
        const double rows = clamp_row_est(condition.selectivity * table_->tuples);
        const double visible = rows * (1 - model.unsettled_share());
        Cost values = 0;
        for (const Attribute attribute : attributes_.items()) {
            if (!model.has_row_values(attribute))
                return;
            values += model.read_values(attribute, visible) +
                      model.decode_values(attribute, visible) +
                      model.fetch_oversized(attribute, rows);
        }
        const FetchCost checks =
            cost_fetch(root_, index_, rows - visible, table_->pages * model.unsettled_share(),
                       condition.extent, loops);
        const Cost search = condition.ranks + condition.bitmaps;
        // About half of what a tuple costs is checking its visibility and taking it apart.
        const Cost work = values + condition.fetch.rows - visible * cpu_tuple_cost / 2;
        const Cost pages = checks.pages + condition.surcharge(checks, work, true);
        if (visible < 1 || search + pages + values >= condition.scan.search + disk_)
            return;
        is_index_only_ = true;
        startup_ += search - condition.scan.search;
        disk_ = pages;
        cpu_ += values;
    }

    void add_ordered(const CostModel& model, const ConditionCost& condition, const ScanOrder& order,
                     bool has_columns, Cost filter_per_row) const {
        const std::span<const Attribute> outputs = attributes_.items();
        const OrderCost cost = cost_order(root_, index_, model, condition, order,
                                          has_columns ? std::optional(outputs) : std::nullopt);
        Path* const path = make_path(table_->rows, 0, cost.is_index_only, order.keys.items(),
                                     static_cast<int>(cost.first_round));
        path->pathkeys = order.pathkeys;
        path->startup_cost = startup_ + cost.startup;
        path->total_cost =
            path->startup_cost + cost.run + table_->rows * table_->reltarget->cost.per_tuple +
            condition.selectivity * table_->tuples * (cpu_tuple_cost + filter_per_row);
        add_scan_path(root_, table_, path);
    }

    Path* make_path(double rows, int workers, bool is_index_only,
                    std::span<const SortKey> sort_keys = {}, int first_round = 0) const {
        const double divisor = workers > 0 ? parallel_divisor(workers) : 1;
        const TablePlan own{.index = index_->indexoid,
                            .attributes = attributes_.items(),
                            .table_columns = table_columns_.items(),
                            .is_index_only = is_index_only};
        const ScanPlan plan{
            .node = {.tables = {&own, 1}}, .sort_keys = sort_keys, .first_round = first_round};
        CustomPath* const custom = make_node_path(table_, scan_path_methods, pg::pack(plan));
        custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;

        Path& path = custom->path;
        path.pathtarget = table_->reltarget;
        path.param_info = parameters_;
        path.parallel_aware = workers > 0;
        path.parallel_safe = table_->consider_parallel;
        path.parallel_workers = workers;
        path.rows = clamp_row_est(rows / divisor);
        path.startup_cost = startup_;
        path.total_cost = startup_ + disk_ + cpu_ / divisor;
        return &path;
    }

    PlannerInfo* root_;
    RelOptInfo* table_;
    IndexOptInfo* index_;
    ParamPathInfo* parameters_;
    List* values_ = NIL;
    Matcher matcher_;
    List* filter_;
    pg::Array<Attribute> attributes_;
    pg::Array<AttrNumber> table_columns_; // of those
    bool is_index_only_ = false;
    Cost startup_ = 0;
    Cost disk_ = 0;
    Cost cpu_ = 0;
};

// Returns why there are none, or null.
Rejection add_index_paths(PlannerInfo* root, IndexOptInfo* index) {
    if (!covers_query(index))
        return uncovered_query(index);

    // Without parameters if that can be, and with each set that the planner has found a use for.
    RelOptInfo* const table = index->rel;
    ParamPathInfo* const least = get_baserel_parampathinfo(root, table, table->lateral_relids);
    const char* rejection = "the index can evaluate none of the clauses";
    for (ParamPathInfo* const parameters :
         pg::items<ParamPathInfo>(list_append_unique_ptr(list_copy(table->ppilist), least))) {
        if (parameters != nullptr &&
            (!bms_is_subset(table->lateral_relids, parameters->ppi_req_outer) ||
             combines_joins(root, table, parameters)))
            continue;
        if (ScanPaths(root, index, parameters).add())
            rejection = nullptr;
    }
    return rejection;
}

} // namespace

void add_scan_paths(PlannerInfo* root, RelOptInfo* table) {
    if (IS_DUMMY_REL(table))
        return;
    if (root->simple_rte_array[table->relid]->inh)
        return keep_ordinary_append_paths(root, table);
    List* const indexes = plwah_indexes(table);
    if (indexes == NIL)
        return;
    const char* const rejection = table_rejection(root, table);
    replace_unsafe_bitmap_paths(root, table);
    if (rejection != nullptr)
        return report_outcome(scan_name, root, table, rejection);
    drop_combined_probes(root, table);
    for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes))
        report_outcome(scan_name, root, table, add_index_paths(root, index));
}

} // namespace plwah::planner
