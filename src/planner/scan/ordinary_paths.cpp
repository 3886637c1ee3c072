#include "planner/scan/ordinary_paths.h"

#include "cost/estimate/condition.h"
#include "pg/list.h"
#include "planner/match/evaluation.h"
#include "planner/source/node.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
}

#include <utility>

namespace plwah::planner {

namespace {

template <typename Test>
bool any_path(List* paths, Test&& test) {
    for (Path* const path : pg::items<Path>(paths))
        if (test(path))
            return true;
    return false;
}

template <typename Test>
List* paths_without(List* paths, Test&& test) {
    List* others = NIL;
    for (Path* const path : pg::items<Path>(paths))
        if (!test(path))
            others = lappend(others, path);
    return others;
}

// The time that PostgreSQL takes to turn a tree of bitmaps into a plan grows steeply with its
// depth.
constexpr int max_bitmap_depth = 16;

// For each alternative of each OR, PostgreSQL matches all other clauses to an index again. It then
// tries the resulting bitmaps in pairs, and cannot be cancelled meanwhile.
constexpr int max_bitmap_alternatives = 64;

// What an index clause compares its column with, if anything.
Node* value_in(Expr* key) {
    if (IsA(key, OpExpr))
        return get_rightop(key);
    return IsA(key, ScalarArrayOpExpr)
               ? static_cast<Node*>(lsecond(castNode(ScalarArrayOpExpr, key)->args))
               : nullptr;
}

// Whether the scan has a value that could raise an error. Inside a BitmapAnd or BitmapOr, for which
// PlwahScan may be no substitute, a value without parameters or columns does not count: the planner
// has already computed it for its estimates.
bool has_risky_key(PlannerInfo* root, const IndexPath* scan, bool combined) {
    for (const IndexClause* const clause : pg::items<IndexClause>(scan->indexclauses))
        for (const RestrictInfo* const key : pg::items<RestrictInfo>(clause->indexquals))
            if (Node* const value = value_in(key->clause); value != nullptr &&
                                                           risk_of(root, value) != Risk::none &&
                                                           (!combined || has_input(value)))
                return true;
    return false;
}

// Whether the scan rechecks an operator that could fail for a row which an earlier clause rejects.
bool has_guarded_operator(PlannerInfo* root, const IndexPath* scan) {
    IndexOptInfo* const index = scan->indexinfo;
    for (const IndexClause* const clause : pg::items<IndexClause>(scan->indexclauses)) {
        if (!has_elements(index, clause->indexcol))
            continue;
        const std::optional<MatchedTest> matched =
            find_element_test(index, reinterpret_cast<Node*>(clause->rinfo->clause), true);
        List* const ordered = in_evaluation_order(root, index->rel->baserestrictinfo);
        if (matched && ordered != NIL && linitial(ordered) != clause->rinfo &&
            may_fail(index, matched->test))
            return true;
    }
    return false;
}

bool is_harmful(PlannerInfo* root, Path* bitmap, List* indexes, int depth) {
    check_stack_depth();
    const auto in_operand = [&](Path* operand) {
        return is_harmful(root, operand, indexes, depth + 1);
    };
    if (IsA(bitmap, BitmapAndPath))
        return any_path(castNode(BitmapAndPath, bitmap)->bitmapquals, in_operand);
    if (IsA(bitmap, BitmapOrPath))
        return any_path(castNode(BitmapOrPath, bitmap)->bitmapquals, in_operand);
    const IndexPath* const scan = castNode(IndexPath, bitmap);
    return list_member_ptr(indexes, scan->indexinfo) &&
           (depth > max_bitmap_depth || has_risky_key(root, scan, depth > 0) ||
            has_guarded_operator(root, scan));
}

void add_sequential_paths(PlannerInfo* root, RelOptInfo* table) {
    add_path(table, create_seqscan_path(root, table, table->lateral_relids, 0));
    if (!table->consider_parallel || table->lateral_relids != nullptr)
        return;
    const int workers =
        compute_parallel_worker(table, table->pages, -1, max_parallel_workers_per_gather);
    if (workers > 0)
        add_partial_path(table, create_seqscan_path(root, table, nullptr, workers));
}

bool may_be_reparameterized(const PlannerInfo* root, const RelOptInfo* rel) {
    return rel->reloptkind == RELOPT_OTHER_MEMBER_REL &&
           bms_membership(root->all_baserels) == BMS_MULTIPLE;
}

bool uses_scan_node(Path* path) {
    if (IsA(path, AppendPath))
        return any_path(castNode(AppendPath, path)->subpaths, uses_scan_node);
    if (IsA(path, MergeAppendPath))
        return any_path(castNode(MergeAppendPath, path)->subpaths, uses_scan_node);
    return IsA(path, CustomPath) &&
           strcmp(castNode(CustomPath, path)->methods->CustomName, scan_name) == 0;
}

void set_paths(RelOptInfo* rel, List* paths) {
    rel->pathlist = paths;
    set_cheapest(rel);
}

} // namespace

void limit_bitmap_search(const PlannerInfo* root, RelOptInfo* table) {
    List* const indexes = plwah_indexes(table);
    int alternatives = 0;
    const auto is_too_many = [&](Node* node) {
        alternatives += is_orclause(node) ? list_length(castNode(BoolExpr, node)->args) : 0;
        return alternatives > max_bitmap_alternatives;
    };
    if (indexes != NIL && pg::any_node(reinterpret_cast<Node*>(root->parse->jointree), is_too_many))
        for (IndexOptInfo* const index : pg::items<IndexOptInfo>(indexes))
            index->amhasgetbitmap = false;
}

void replace_unsafe_bitmap_paths(PlannerInfo* root, RelOptInfo* table) {
    List* const indexes = plwah_indexes(table);
    const auto is_unwanted = [&](Path* path) {
        return IsA(path, BitmapHeapPath) &&
               is_harmful(root, castNode(BitmapHeapPath, path)->bitmapqual, indexes, 0);
    };
    if (!any_path(table->pathlist, is_unwanted) && !any_path(table->partial_pathlist, is_unwanted))
        return;
    table->pathlist = paths_without(table->pathlist, is_unwanted);
    table->partial_pathlist = paths_without(table->partial_pathlist, is_unwanted);

    // add_path may have discarded other paths in favour of the removed ones, so those are made
    // again.
    add_sequential_paths(root, table);
    create_tidscan_paths(root, table);
    List* const all =
        std::exchange(table->indexlist, list_difference_ptr(table->indexlist, indexes));
    create_index_paths(root, table);
    table->indexlist = all;
}

void drop_combined_probes(const PlannerInfo* root, RelOptInfo* table) {
    List* const indexes = plwah_indexes(table);
    table->pathlist = paths_without(table->pathlist, [&](Path* path) {
        Path* const bitmap =
            IsA(path, BitmapHeapPath) ? castNode(BitmapHeapPath, path)->bitmapqual : nullptr;
        return bitmap != nullptr && IsA(bitmap, IndexPath) &&
               list_member_ptr(indexes, castNode(IndexPath, bitmap)->indexinfo) &&
               combines_joins(root, table, path->param_info);
    });
}

void add_scan_path(PlannerInfo* root, RelOptInfo* table, Path* path) {
    if (path->param_info != nullptr || may_be_reparameterized(root, table))
        table->pathlist = lappend(table->pathlist, path);
    else
        add_path(table, path);
}

void keep_ordinary_append_paths(PlannerInfo* root, RelOptInfo* parent) {
    if (!may_be_reparameterized(root, parent) || !any_path(parent->pathlist, uses_scan_node))
        return;
    List* const members = live_members(root, parent);
    List* paths_of_members = NIL;
    for (RelOptInfo* const member : pg::items<RelOptInfo>(members)) {
        paths_of_members = lappend(paths_of_members, member->pathlist);
        set_paths(member, paths_without(member->pathlist, uses_scan_node));
    }

    List* const paths = std::exchange(parent->pathlist, NIL);
    List* const partial_paths = std::exchange(parent->partial_pathlist, NIL);
    add_paths_to_append_rel(root, parent, members);
    parent->pathlist = list_concat(paths, parent->pathlist);
    parent->partial_pathlist = partial_paths;

    for (int at = 0; at < list_length(members); ++at)
        set_paths(list_nth_node(RelOptInfo, members, at),
                  static_cast<List*>(list_nth(paths_of_members, at)));
}

} // namespace plwah::planner
