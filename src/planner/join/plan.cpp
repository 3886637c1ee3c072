#include "planner/join/plan.h"

#include "pg/list.h"
#include "planner/match/conditionals.h"
#include "planner/match/evaluation.h"
#include "planner/match/matcher.h"

extern "C" {
#include "access/nbtree.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace plwah::planner {

namespace {

Node* zero() {
    return reinterpret_cast<Node*>(
        makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(0), false, true));
}

// An expression of a side, in the very terms in which the side supplies its parts.
Node* in_terms_of(List* supplied, Node* node) {
    if (Node* const found = find_supplied(supplied, node))
        return found;
    return pg::map_children(node, [&](Node* child) { return in_terms_of(supplied, child); });
}

// A hash join computes no further key of a row once one is NULL.
Node* unless_null(PlannerInfo* root, List* earlier, Node* key) {
    if (earlier == NIL || risk_of(root, key) == Risk::none)
        return key;
    List* tests = NIL;
    for (Expr* const other : pg::items<Expr>(earlier))
        tests = lappend(tests, is_not_null(other));
    CaseWhen* const branch = makeNode(CaseWhen);
    branch->expr = make_ands_explicit(tests);
    branch->result = reinterpret_cast<Expr*>(key);
    CaseExpr* const guarded = makeNode(CaseExpr);
    guarded->casetype = exprType(key);
    guarded->casecollid = exprCollation(key);
    guarded->args = list_make1(branch);
    guarded->defresult = &makeNullConst(exprType(key), exprTypmod(key), exprCollation(key))->xpr;
    return reinterpret_cast<Node*>(guarded);
}

} // namespace

JoinPlan::JoinPlan(PlannerInfo* root, const Star& star) : root_(root), fact_(star.fact) {
    for (const StarJoin* const join : pg::items<StarJoin>(star.joins))
        joins_ = lappend(joins_, new (palloc(sizeof(PlannedJoin))) PlannedJoin{*join});
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(star.unnest.clauses))
        if (clause->pseudoconstant)
            gates_ = lappend(gates_, clause->clause);
}

List* JoinPlan::side_expressions() const {
    List* expressions = NIL;
    for (const PlannedJoin* const join : pg::items<PlannedJoin>(joins_))
        expressions = list_concat(expressions, join->star.side->reltarget->exprs);
    return expressions;
}

Rejection JoinPlan::finish(QueryColumns& columns) {
    for (PlannedJoin* const join : pg::items<PlannedJoin>(joins_)) {
        divide_clauses(*join);
        if (const Rejection rejection = make_trees(*join, columns))
            return rejection;
    }
    for (PlannedJoin* const join : pg::items<PlannedJoin>(joins_)) {
        for (int number = 0; number < list_length(columns.expressions()); ++number) {
            void* const expression = list_nth(columns.expressions(), number);
            if (!list_member_ptr(join->star.side->reltarget->exprs, expression))
                continue;
            join->columns.add(number);
            join->outputs = lappend(join->outputs, expression);
        }
    }
    return nullptr;
}

// A clause that is "pushed down" to an outer join is not of its ON, and filters its result.
void JoinPlan::divide_clauses(PlannedJoin& join) {
    const JoinKind kind = join.star.kind;
    const bool is_outer = kind == JoinKind::left || kind == JoinKind::anti;
    for (RestrictInfo* const clause :
         pg::items<RestrictInfo>(in_evaluation_order(root_, join.star.clauses))) {
        const bool is_of_result =
            is_outer && RINFO_IS_PUSHED_DOWN(clause, join.star.result->relids);
        if (clause->pseudoconstant && (is_of_result || !is_outer))
            gates_ = lappend(gates_, clause->clause);
        else if (!is_of_result && add_key(join, clause))
            continue;
        else if (is_of_result || kind == JoinKind::inner)
            join.other_clauses = lappend(join.other_clauses, clause);
        else
            join.match_clauses = lappend(join.match_clauses, clause);
    }
}

// A comparison of local with absolute times is only stable, and is not quite an order where clocks
// step. It is tested on each pair of rows instead.
bool JoinPlan::add_key(PlannedJoin& join, RestrictInfo* clause) const {
    if (!clause->can_join || clause->mergeopfamilies == NIL ||
        contain_subplans(reinterpret_cast<Node*>(clause->clause)))
        return false;
    const OpExpr* const equality = castNode(OpExpr, clause->clause);
    Node* probe = get_leftop(equality);
    Node* key = get_rightop(equality);
    Relids of_probe = clause->left_relids;
    Relids of_key = clause->right_relids;
    Oid probe_type;
    Oid key_type;
    op_input_types(equality->opno, &probe_type, &key_type);
    if (!bms_is_subset(of_key, join.star.side->relids)) {
        std::swap(probe, key);
        std::swap(of_probe, of_key);
        std::swap(probe_type, key_type);
    }
    if (!bms_is_subset(of_key, join.star.side->relids) ||
        !bms_is_subset(of_probe, join.star.input->relids) || !op_strict(equality->opno) ||
        op_volatile(equality->opno) != PROVOLATILE_IMMUTABLE)
        return false;

    const Oid family = linitial_oid(clause->mergeopfamilies);
    const JoinKey order{.compare = get_opfamily_proc(family, probe_type, key_type, BTORDER_PROC),
                        .compare_keys = get_opfamily_proc(family, key_type, key_type, BTORDER_PROC),
                        .less =
                            get_opfamily_member(family, key_type, key_type, BTLessStrategyNumber),
                        .collation = equality->inputcollid};
    const Oid equal = get_opfamily_member(family, probe_type, key_type, BTEqualStrategyNumber);
    if (!OidIsValid(order.compare) || !OidIsValid(order.compare_keys) || !OidIsValid(order.less) ||
        !OidIsValid(equal))
        return false;
    join.keys.add(order);
    join.key_clauses = lappend(join.key_clauses, new (palloc(sizeof(KeyClause)))
                                                     KeyClause{clause, prefer_fact(clause, probe),
                                                               key, equal, order.collation});
    return true;
}

// Of several columns that earlier joins have made equal, only the fact table's can filter.
Node* JoinPlan::prefer_fact(const RestrictInfo* clause, Node* probe) const {
    if (clause->parent_ec == nullptr)
        return probe;
    for (const EquivalenceMember* const member :
         pg::items<EquivalenceMember>(clause->parent_ec->ec_members)) {
        auto* const expression = reinterpret_cast<Node*>(member->em_expr);
        if (bms_equal(member->em_relids, fact_->relids) && exprType(expression) == exprType(probe))
            return expression;
    }
    return probe;
}

Rejection JoinPlan::make_trees(PlannedJoin& join, QueryColumns& columns) const {
    Rejection rejection;
    const auto add_tree = [&](List** trees, void* expression) {
        *trees = lappend(*trees, columns.rewrite(static_cast<Node*>(expression)));
        if (llast(*trees) == nullptr)
            rejection = {"a join's clause is volatile, has a subquery or is nested too deeply",
                         expression, simplify_hint};
    };
    List* const supplied = join.star.side->reltarget->exprs;
    // EXPLAIN can name the fields of such a record only within the subquery's own scan.
    for (Node* const column : pg::items<Node>(supplied))
        if (exprType(column) == RECORDOID)
            return {"a join's side gives an anonymous record", column,
                    "Select its fields instead."};
    List* keys = NIL;
    for (const KeyClause* const key : pg::items<KeyClause>(join.key_clauses)) {
        add_tree(&join.probes, key->probe);
        Node* const own = in_terms_of(supplied, key->key);
        join.outputs = lappend(join.outputs, unless_null(root_, keys, own));
        keys = lappend(keys, own);
    }
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(join.match_clauses))
        add_tree(&join.match_conditions, clause->clause);
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(join.other_clauses))
        add_tree(&join.conditions, clause->clause);

    // Without an equality, all rows have the same key. A side cannot then be cut into parts,
    // unless the join is inner or needs only one of its rows.
    if (join.key_clauses == NIL) {
        if (join.star.kind == JoinKind::left || join.match_clauses != NIL)
            return {"a left, semi or anti join has no equality to look rows up by"};
        join.keys.add({F_BTINT4CMP, F_BTINT4CMP, Int4LessOperator, InvalidOid});
        join.probes = list_make1(zero());
        join.outputs = list_make1(zero());
    }
    return rejection;
}

pg::Array<JoinFilter> JoinPlan::filters_for(IndexOptInfo* index) const {
    pg::Array<JoinFilter> filters;
    for (const PlannedJoin* const join : pg::items<PlannedJoin>(joins_))
        filters.add(filter_for(index, *join));
    return filters;
}

// A filter compares the keys of rows that row-level security hides, and sorts the side's keys by
// the index's own function.
JoinFilter JoinPlan::filter_for(IndexOptInfo* index, const PlannedJoin& join) const {
    if (join.star.kind == JoinKind::left ||
        (join.star.kind == JoinKind::anti && (join.keys.size() > 1 || join.match_clauses != NIL)))
        return {};
    for (int number = 0; number < list_length(join.key_clauses); ++number) {
        const auto& key = *static_cast<KeyClause*>(list_nth(join.key_clauses, number));
        const std::optional<Comparison> comparison = find_comparison(
            index, pg::for_child(root_, key.probe, index->rel, fact_), key.equal, key.collation);
        if (comparison && comparison->strategy == Strategy::equal &&
            restriction_is_securely_promotable(key.clause, index->rel) &&
            OidIsValid(get_opfamily_proc(index->opfamily[comparison->attribute],
                                         comparison->value_type, comparison->value_type,
                                         compare_function)))
            return {number, *comparison};
    }
    return {};
}

List* JoinPlan::side_paths(bool for_workers) const {
    List* paths = NIL;
    for (const PlannedJoin* const join : pg::items<PlannedJoin>(joins_)) {
        RelOptInfo* const side = join->star.side;
        Path* const path = for_workers ? get_cheapest_parallel_safe_total_inner(side->pathlist)
                                       : side->cheapest_total_path;
        if (path == nullptr)
            return NIL;
        PathTarget* const target = create_empty_pathtarget();
        target->exprs = join->outputs;
        paths = lappend(paths, create_projection_path(root_, side, path,
                                                      set_pathtarget_cost_width(root_, target)));
    }
    return paths;
}

std::span<const Join> JoinPlan::planned() const {
    pg::Array<Join> planned;
    for (const PlannedJoin* const join : pg::items<PlannedJoin>(joins_)) {
        List* matching = NIL;
        for (const KeyClause* const key : pg::items<KeyClause>(join->key_clauses))
            matching = lappend(matching, key->clause);
        Join whole = join->join();
        whole.match_clauses = as_written(list_concat(matching, join->match_clauses));
        whole.other_clauses = as_written(join->other_clauses);
        planned.add(whole);
    }
    return planned.items();
}

} // namespace plwah::planner
