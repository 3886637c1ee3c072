#include "planner/wrappers.h"

#include "pg/list.h"
#include "planner/evaluation.h"
#include "planner/known_aggregates.h"
#include "planner/tables.h"

extern "C" {
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
}

namespace plwah::planner {

namespace {

// The number of the one entry in FROM, or 0.
int only_source(const Query* query) {
    List* const from = query->jointree != nullptr ? query->jointree->fromlist : NIL;
    return list_length(from) == 1 && IsA(linitial(from), RangeTblRef)
               ? linitial_node(RangeTblRef, from)->rtindex
               : 0;
}

bool reads_other_query(const Query* query) {
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
        if (entry->rtekind == RTE_SUBQUERY || entry->rtekind == RTE_CTE)
            return true;
    return false;
}

bool reads_indexed_table(const Query* query) {
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
        if (entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_VIEW &&
            has_index_with(entry, nullptr))
            return true;
    return false;
}

bool is_grouped(const Query* query) {
    return query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
           query->havingQual != nullptr || query->distinctClause != NIL;
}

// Whether it only picks rows and computes columns, but for an ORDER BY and an OFFSET.
bool only_selects(Query* query) {
    return query->commandType == CMD_SELECT && !is_grouped(query) && !query->hasWindowFuncs &&
           !query->hasTargetSRFs && !query->hasForUpdate && query->setOperations == nullptr &&
           query->cteList == NIL && query->limitCount == nullptr &&
           !contain_volatile_functions(reinterpret_cast<Node*>(query));
}

// A sum of floats does depend on the order, in its last digits.
bool has_aggregate_in_order(Node* node) {
    if (IsA(node, SubLink) && contain_aggs_of_level(node, 0))
        return true;
    if (!IsA(node, Aggref))
        return pg::any_child(node, [](Node* child) { return has_aggregate_in_order(child); });
    const std::optional<KnownAggregate> known = find_known_aggregate(*castNode(Aggref, node));
    return !known || !known->measure.takes_weights();
}

bool ignores_order_of_rows(Query* query) {
    return is_grouped(query) && !query->hasDistinctOn && !query->hasWindowFuncs &&
           !has_aggregate_in_order(
               reinterpret_cast<Node*>(list_make2(query->targetList, query->havingQual))) &&
           !contain_volatile_functions(reinterpret_cast<Node*>(query));
}

// Whether the test holds for each column of `inner` that a part of its reader uses.
template <typename Test>
bool all_used_columns(Node* part, int source, const Query* inner, Test&& test) {
    for (const Var* const column : pg::items<Var>(pull_vars_of_level(part, 0))) {
        if (static_cast<int>(column->varno) != source)
            continue;
        for (const TargetEntry* const target : pg::items<TargetEntry>(inner->targetList))
            if ((column->varattno == target->resno || column->varattno == 0) &&
                !test(reinterpret_cast<Node*>(target->expr)))
                return false;
    }
    return true;
}

// Whether two runs of a query might give different rows, although it has no volatile function.
bool may_differ_between_runs(Node* node) {
    if (!IsA(node, Query))
        return pg::any_child(node, [](Node* child) { return may_differ_between_runs(child); });
    check_stack_depth();
    Query* const query = castNode(Query, node);
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
        if (entry->tablesample != nullptr || entry->relkind == RELKIND_FOREIGN_TABLE)
            return true;
    return query->limitCount != nullptr || query->limitOffset != nullptr || query->hasDistinctOn ||
           query->hasWindowFuncs || query->rowMarks != NIL ||
           (query->hasAggs && !ignores_order_of_rows(query)) ||
           pg::any_part(query, [](Node* part) { return may_differ_between_runs(part); });
}

class WrapperSearch {
  public:
    explicit WrapperSearch(ParamListInfo parameters) : parameters_(parameters) {}

    Wrappers run(Query* statement) {
        visit(reinterpret_cast<Node*>(statement));
        if (needs_fences_)
            return {.subqueries = unfenced_};
        return {.subqueries = list_concat(unfenced_, fenced_),
                .with_clauses = list_difference_ptr(aggregated_, kept_)};
    }

  private:
    bool visit(Node* node) {
        if (IsA(node, SubLink))
            note_subquery_in_expression(castNode(SubLink, node));
        if (!IsA(node, Query))
            return pg::any_child(node, [&](Node* child) { return visit(child); });
        check_stack_depth();
        Query* const query = castNode(Query, node);
        levels_ = lcons(query, levels_);
        if (reads_other_query(query)) {
            needs_fences_ = needs_fences_ || !has_harmless_conditions(query);
            note_with_clauses(query);
            note_subqueries(query);
        }
        pg::any_part(query, [&](Node* part) { return visit(part); });
        levels_ = list_delete_first(levels_);
        return false;
    }

    // PostgreSQL may turn these into joins.
    void note_subquery_in_expression(const SubLink* link) {
        needs_fences_ =
            needs_fences_ ||
            ((link->subLinkType == ANY_SUBLINK || link->subLinkType == EXISTS_SUBLINK) &&
             reads_other_query(castNode(Query, link->subselect)));
    }

    // An OFFSET and a WITH clause are fences: no condition from outside is tested before those
    // inside. A query may rely on that to keep rows from a condition that would fail for them.
    bool has_harmless_conditions(Query* query) const {
        if (query->commandType != CMD_SELECT)
            return query->commandType == CMD_INSERT && query->onConflict == nullptr;
        for (const Node* const source : pg::items<Node>(query->jointree->fromlist))
            if (!IsA(source, RangeTblRef))
                return false;
        for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
            if (entry->lateral)
                return false;
        // Whatever in HAVING has no aggregate moves to WHERE.
        if (Node* const having = query->havingQual;
            having != nullptr && (!IsA(having, OpExpr) || !contain_aggs_of_level(having, 0)))
            return false;
        Node* const conditions = query->jointree->quals;
        if (conditions == nullptr)
            return true;
        const int source = only_source(query);
        const Query* const inner =
            source != 0 ? query_of(rt_fetch(source, query->rtable)) : nullptr;
        return inner != nullptr && !reads_other_query(inner) &&
               risk_of(nullptr, conditions) == Risk::none &&
               all_used_columns(conditions, source, inner,
                                [](Node* column) { return IsA(column, Var); });
    }

    CommonTableExpr* with_clause_of(const RangeTblEntry* entry) const {
        if (entry->rtekind != RTE_CTE ||
            static_cast<int>(entry->ctelevelsup) >= list_length(levels_))
            return nullptr;
        const Query* const owner =
            list_nth_node(Query, levels_, static_cast<int>(entry->ctelevelsup));
        for (CommonTableExpr* const clause : pg::items<CommonTableExpr>(owner->cteList))
            if (strcmp(clause->ctename, entry->ctename) == 0)
                return clause;
        return nullptr;
    }

    Query* query_of(const RangeTblEntry* entry) const {
        if (const CommonTableExpr* const clause = with_clause_of(entry))
            return castNode(Query, clause->ctequery);
        return entry->rtekind == RTE_SUBQUERY ? entry->subquery : nullptr;
    }

    void note_with_clauses(Query* reader) {
        for (int source = 1; source <= list_length(reader->rtable); ++source) {
            CommonTableExpr* const clause = with_clause_of(rt_fetch(source, reader->rtable));
            if (clause == nullptr || clause->cterefcount < 2 || clause->cterecursive ||
                clause->ctematerialized != CTEMaterializeDefault)
                continue;
            Query* const inner = castNode(Query, clause->ctequery);
            if (!only_selects(inner) || inner->sortClause != NIL ||
                may_differ_between_runs(clause->ctequery) || !can_substitute(reader, source, inner))
                kept_ = lappend(kept_, clause);
            else if (is_grouped(reader) && reads_indexed_table(inner))
                aggregated_ = list_append_unique_ptr(aggregated_, clause);
        }
    }

    // Follows a chain of subqueries from an aggregate down to a table.
    void note_subqueries(Query* aggregate) {
        if (!is_grouped(aggregate))
            return;
        List* wrappers = NIL;
        bool has_fence = false;
        Query* reader = aggregate;
        while (const int source = only_source(reader)) {
            const RangeTblEntry* const entry = rt_fetch(source, reader->rtable);
            if (entry->rtekind != RTE_SUBQUERY)
                break;
            Query* const inner = entry->subquery;
            if (entry->security_barrier || !only_selects(inner) ||
                (inner->limitOffset != nullptr && !is_zero(inner->limitOffset)))
                return;
            const bool is_wrapper = inner->limitOffset != nullptr || inner->sortClause != NIL;
            if ((is_wrapper || wrappers != NIL) && !can_substitute(reader, source, inner))
                return;
            if (is_wrapper) {
                wrappers = lappend(wrappers, inner);
                has_fence = has_fence || inner->limitOffset != nullptr;
            }
            reader = inner;
        }
        if (wrappers != NIL && ignores_order_of_rows(aggregate) && reads_indexed_table(reader)) {
            List*& found = has_fence ? fenced_ : unfenced_;
            found = list_concat(found, wrappers);
        }
    }

    // In its reader, a column's expression is computed once for each use. One that comes to a
    // constant would be computed with when the query is planned, which can fail although there is
    // no row.
    bool can_substitute(Query* reader, int source, const Query* inner) const {
        return all_used_columns(reinterpret_cast<Node*>(reader), source, inner, [&](Node* column) {
            if (checkExprHasSubLink(column) || !contain_var_clause(folded(column)))
                return false;
            QualCost cost;
            cost_qual_eval_node(&cost, column, nullptr);
            return cost.per_tuple < 10 * cpu_operator_cost;
        });
    }

    Node* folded(Node* expression) const {
        PlannerInfo* const root = makeNode(PlannerInfo);
        root->glob = makeNode(PlannerGlobal);
        root->glob->boundParams = parameters_;
        root->parse = makeNode(Query);
        return eval_const_expressions(root, expression);
    }

    // A parameter counts if the plan is made for its value alone.
    bool is_zero(Node* offset) const {
        Node* plain = offset;
        if (IsA(plain, FuncExpr) && (castNode(FuncExpr, plain)->funcid == F_INT8_INT4 ||
                                     castNode(FuncExpr, plain)->funcid == F_INT8_INT2))
            plain = static_cast<Node*>(linitial(castNode(FuncExpr, plain)->args));
        if (!IsA(plain, Const) && !IsA(plain, Param))
            return false;
        const Node* const value = folded(offset);
        const auto* const known = reinterpret_cast<const Const*>(value);
        return IsA(value, Const) && (known->constisnull || DatumGetInt64(known->constvalue) == 0);
    }

    ParamListInfo parameters_;
    List* levels_ = NIL; // the current query, and then those around it
    bool needs_fences_ = false;
    List* fenced_ = NIL;     // subqueries in a chain that has an OFFSET
    List* unfenced_ = NIL;   // the others
    List* aggregated_ = NIL; // WITH clauses that an aggregate reads
    List* kept_ = NIL;       // those that some reader needs as they are
};

} // namespace

void Wrappers::remove() const {
    for (Query* const query : pg::items<Query>(subqueries)) {
        query->limitOffset = nullptr;
        query->sortClause = NIL;
        List* columns = NIL;
        for (TargetEntry* const target : pg::items<TargetEntry>(query->targetList)) {
            target->ressortgroupref = 0;
            if (!target->resjunk)
                columns = lappend(columns, target);
        }
        query->targetList = columns;
    }
    for (CommonTableExpr* const clause : pg::items<CommonTableExpr>(with_clauses))
        clause->ctematerialized = CTEMaterializeNever;
}

Wrappers find_wrappers(Query* statement, ParamListInfo parameters) {
    if (statement->cteList == NIL && !statement->hasSubLinks && !reads_other_query(statement))
        return {};
    return WrapperSearch(parameters).run(statement);
}

} // namespace plwah::planner
