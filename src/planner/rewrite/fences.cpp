#include "planner/rewrite/fences.h"

#include "pg/list.h"
#include "planner/aggregate/known_aggregates.h"
#include "planner/match/evaluation.h"
#include "planner/rewrite/rewrites.h"
#include "planner/table/tables.h"

extern "C" {
#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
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

// Whether it only picks rows and computes columns, but for an ORDER BY, a LIMIT and an OFFSET.
bool only_selects(const Query* query) {
    return query->commandType == CMD_SELECT && !is_grouped(query) && !query->hasWindowFuncs &&
           !query->hasTargetSRFs && query->rowMarks == NIL && query->setOperations == nullptr;
}

bool can_be_pulled_up(const Query* query) {
    return only_selects(query) && query->cteList == NIL && query->limitCount == nullptr;
}

// A sum of floats does depend on the order, in its last digits.
bool has_aggregate_in_order(Node* node) {
    if (IsA(node, SubLink) && contain_aggs_of_level(node, 0))
        return true;
    if (!IsA(node, Aggref))
        return pg::any_child(node, [](Node* child) { return has_aggregate_in_order(child); });
    const std::optional<KnownAggregate> known = find_known_aggregate(*castNode(Aggref, node));
    return !known || !known->spec.takes_weights();
}

// Whether it reduces its rows to groups, whatever order they come in. Before PostgreSQL 18,
// grouping sets go wrong once the planner can see the conditions on their columns. And 18 fails
// WITH TIES once it can turn an ungrouped min() or max() into a scan.
bool is_plain_aggregation(Query* query) {
    return query->commandType == CMD_SELECT && is_grouped(query) && query->groupingSets == NIL &&
           !query->hasDistinctOn && !query->hasWindowFuncs &&
           (query->limitOption != LIMIT_OPTION_WITH_TIES || query->groupClause != NIL) &&
           !has_aggregate_in_order(
               reinterpret_cast<Node*>(list_make2(query->targetList, query->havingQual)));
}

// Whether it sorts all its rows and returns the first.
bool is_sorted_page(const Query* query) {
    return only_selects(query) && query->sortClause != NIL && query->limitCount != nullptr;
}

// Whether every run of a query is sure to give the same rows, and none runs a WITH query.
bool is_repeatable(Node* node) {
    const auto is_not = [](Node* child) { return !is_repeatable(child); };
    if (IsA(node, SubLink) && castNode(SubLink, node)->subLinkType == ARRAY_SUBLINK)
        return false;
    if (!IsA(node, Query))
        return !pg::any_child(node, is_not);
    check_stack_depth();
    Query* const query = castNode(Query, node);
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
        if (entry->rtekind == RTE_CTE || entry->tablesample != nullptr ||
            entry->relkind == RELKIND_FOREIGN_TABLE)
            return false;
    return query->limitCount == nullptr && query->limitOffset == nullptr && query->cteList == NIL &&
           (only_selects(query) || is_plain_aggregation(query)) && !pg::any_part(query, is_not);
}

// Whether an expression of a query is a stored column of a table, however many subqueries and joins
// it is passed up through.
bool is_stored_column(const Query* query, const Node* expression) {
    check_stack_depth();
    const auto* const column = reinterpret_cast<const Var*>(expression);
    if (!IsA(expression, Var) || column->varlevelsup > 0 || column->varattno <= 0)
        return false;
    const RangeTblEntry* const entry = rt_fetch(column->varno, query->rtable);
    switch (entry->rtekind) {
    case RTE_RELATION: {
        const char generated = get_attgenerated(entry->relid, column->varattno);
        return generated == '\0' || generated == ATTRIBUTE_GENERATED_STORED;
    }
    case RTE_JOIN:
        return is_stored_column(
            query, static_cast<Node*>(list_nth(entry->joinaliasvars, column->varattno - 1)));
    case RTE_SUBQUERY:
        return only_selects(entry->subquery) &&
               is_stored_column(
                   entry->subquery,
                   reinterpret_cast<Node*>(
                       get_tle_by_resno(entry->subquery->targetList, column->varattno)->expr));
    default:
        return false;
    }
}

// Behind a subquery's column there may be any expression.
bool has_only_stored_columns(const Query* query, Node* condition) {
    for (const Node* const column : pg::items<Node>(pull_vars_of_level(condition, 0)))
        if (!is_stored_column(query, column))
            return false;
    return true;
}

// Whether the reader's expressions stay as cheap and as safe with those of `inner` in place of its
// columns. A computed column may be used only once, and only as a whole output or argument: inside
// another expression it could let the planner fold constants, which can fail although there is no
// row.
bool can_substitute(Query* reader, int source, const Query* inner) {
    List* whole = NIL;
    const auto note_arguments = [&](Node* node, const auto& self) -> bool {
        if (IsA(node, TargetEntry))
            whole = lappend(whole, castNode(TargetEntry, node)->expr);
        return !IsA(node, Query) &&
               pg::any_child(node, [&](Node* child) { return self(child, self); });
    };
    List* const expressions = pg::over_input_columns(
        reader, list_make3(reader->targetList, reader->jointree->quals, reader->havingQual));
    note_arguments(reinterpret_cast<Node*>(expressions), note_arguments);

    Bitmapset* computed = nullptr;
    for (Var* const column :
         pg::items<Var>(pull_vars_of_level(reinterpret_cast<Node*>(expressions), 0))) {
        if (static_cast<int>(column->varno) != source)
            continue;
        if (column->varattno <= 0)
            return false;
        auto* const value =
            reinterpret_cast<Node*>(get_tle_by_resno(inner->targetList, column->varattno)->expr);
        if (is_stored_column(inner, value))
            continue;
        if (!list_member_ptr(whole, column) || bms_is_member(column->varattno, computed) ||
            checkExprHasSubLink(value))
            return false;
        computed = bms_add_member(computed, column->varattno);
    }
    return true;
}

bool is_outer_column(Node* node) {
    return IsA(node, Var) && castNode(Var, node)->varlevelsup > 0;
}

// Whether no row can make a condition fail, given that its columns are stored ones.
bool cannot_fail(Node* condition) {
    return condition == nullptr ||
           (risk_of(nullptr, condition) == Risk::none && !pg::any_node(condition, is_outer_column));
}

// Whether a condition of HAVING has an aggregate that no simplification can remove. Any other may
// move to WHERE.
bool stays_in_having(Node* condition) {
    if (is_andclause(condition)) {
        for (Node* const part : pg::items<Node>(castNode(BoolExpr, condition)->args))
            if (!stays_in_having(part))
                return false;
        return true;
    }
    if (IsA(condition, Aggref))
        return castNode(Aggref, condition)->agglevelsup == 0;
    // An SQL function may drop its argument when it is inlined.
    return IsA(condition, OpExpr) && castNode(OpExpr, condition)->opno < FirstGenbkiObjectId &&
           stays_in_having(get_leftop(condition));
}

// Whether it has none of its query's columns, and can still fail when the plan runs.
bool is_failing_value(Node* node) {
    return !IsA(node, List) && !IsA(node, CaseWhen) && !contain_vars_of_level(node, 0) &&
           (has_input(node) || contain_mutable_functions(node)) &&
           risk_of(nullptr, node) != Risk::none;
}

// Whether a harmless condition from outside could move one of the query's own that can fail, so
// that it is tested sooner. It can do so by turning an outer join into an inner one, or by giving a
// constant to an equality, whose other side is then tested by itself.
bool has_movable_risk(const Query* query) {
    check_stack_depth();
    const bool is_join = only_source(query) == 0;
    List* conditions = list_make1(query->jointree);
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable)) {
        conditions = list_concat(conditions, entry->securityQuals);
        if (entry->rtekind != RTE_RELATION && entry->rtekind != RTE_JOIN &&
            (is_join || entry->rtekind != RTE_SUBQUERY || !only_selects(entry->subquery) ||
             has_movable_risk(entry->subquery)))
            return true;
    }
    const auto is_risky = [&](Node* node, const auto& self) -> bool {
        if (IsA(node, List) || IsA(node, FromExpr) || IsA(node, JoinExpr) ||
            IsA(node, RangeTblRef) || is_andclause(node))
            return pg::any_child(node, [&](Node* child) { return self(child, self); });
        return checkExprHasSubLink(node) || !has_only_stored_columns(query, node) ||
               (!cannot_fail(node) && (is_join || list_length(pull_vars_of_level(node, 0)) > 1 ||
                                       pg::any_node(node, is_failing_value)));
    };
    return is_risky(reinterpret_cast<Node*>(conditions), is_risky);
}

// The worst of the conditions that PostgreSQL may push into a query. A fence keeps them from the
// rows that those behind it reject, and a statement may rely on that.
enum class Exposure { none, harmless, failing };

bool can_admit(const Query* inner, Exposure exposure) {
    return exposure == Exposure::none ||
           (exposure == Exposure::harmless && !has_movable_risk(inner));
}

class FenceSearch {
  public:
    explicit FenceSearch(ParamListInfo parameters) : parameters_(parameters) {}

    Fences run(Query* statement) {
        visit(statement, Exposure::none);
        return found_;
    }

  private:
    void visit(Query* query, Exposure exposure) {
        check_stack_depth();
        levels_ = lcons(query, levels_);
        const Exposure of_sources = exposure_of_sources(query, exposure);
        note_subqueries(query, of_sources);
        for (int source = 1; source <= list_length(query->rtable); ++source) {
            const RangeTblEntry* const entry = rt_fetch(source, query->rtable);
            if (entry->rtekind == RTE_SUBQUERY)
                visit(entry->subquery, of_sources);
            else if (CommonTableExpr* const with = with_query_of(entry))
                note_reader(with, query, source, of_sources);
        }
        visit_sublinks(reinterpret_cast<Node*>(
            list_make3(query->targetList, query->jointree, query->havingQual)));
        // A WITH query comes after those that it reads, so its own readers have all been seen.
        for (int at = list_length(query->cteList); at-- > 0;) {
            CommonTableExpr* const with = list_nth_node(CommonTableExpr, query->cteList, at);
            visit(castNode(Query, with->ctequery),
                  query->hasRecursive || list_member_ptr(exposed_, with) ? Exposure::failing
                                                                         : Exposure::none);
            if (list_member_ptr(aggregated_, with) && count_in(readers_, with) == with->cterefcount)
                found_.with_queries = lappend(found_.with_queries, with);
        }
        levels_ = list_delete_first(levels_);
    }

    // PostgreSQL may turn IN and EXISTS into joins, and then derive conditions for them.
    bool visit_sublinks(Node* node) {
        if (IsA(node, SubLink)) {
            const SubLink* const link = castNode(SubLink, node);
            visit(castNode(Query, link->subselect),
                  link->subLinkType == ANY_SUBLINK || link->subLinkType == EXISTS_SUBLINK
                      ? Exposure::failing
                      : Exposure::none);
        }
        return pg::any_child(node, [&](Node* child) { return visit_sublinks(child); });
    }

    static int count_in(const List* list, const void* item) {
        int count = 0;
        for (const void* const member : pg::items<void>(list))
            count += member == item ? 1 : 0;
        return count;
    }

    // No condition passes a LIMIT, and none on the one row of an ungrouped aggregate names a column
    // of its table.
    static Exposure exposure_of_sources(Query* query, Exposure exposure) {
        const bool has_one_group =
            query->hasAggs && query->groupClause == NIL && query->groupingSets == NIL;
        if (query->limitCount != nullptr || has_one_group)
            exposure = Exposure::none;
        if (query->setOperations != nullptr)
            return exposure;
        const int source = only_source(query);
        Node* const where = source != 0 ? query->jointree->quals : nullptr;
        // The columns of a WITH query are checked where it is read.
        if ((query->commandType != CMD_SELECT && query->commandType != CMD_INSERT) || source == 0 ||
            !cannot_fail(where) ||
            (query->havingQual != nullptr && !has_one_group &&
             !stays_in_having(query->havingQual)) ||
            (rt_fetch(source, query->rtable)->rtekind != RTE_CTE &&
             !has_only_stored_columns(query, where)))
            return Exposure::failing;
        return std::max(exposure, where != nullptr ? Exposure::harmless : Exposure::none);
    }

    CommonTableExpr* with_query_of(const RangeTblEntry* entry) const {
        if (entry->rtekind != RTE_CTE ||
            static_cast<int>(entry->ctelevelsup) >= list_length(levels_))
            return nullptr;
        const Query* const owner =
            list_nth_node(Query, levels_, static_cast<int>(entry->ctelevelsup));
        for (CommonTableExpr* const with : pg::items<CommonTableExpr>(owner->cteList))
            if (strcmp(with->ctename, entry->ctename) == 0)
                return with;
        return nullptr;
    }

    void note_reader(CommonTableExpr* with, Query* reader, int source, Exposure exposure) {
        Query* const inner = castNode(Query, with->ctequery);
        if (exposure != Exposure::none)
            exposed_ = lappend(exposed_, with);
        if (with->cterefcount < 2 || with->cterefcount > max_copies ||
            with->ctematerialized != CTEMaterializeDefault || with->cterecursive ||
            source != only_source(reader) || !can_be_pulled_up(inner) || inner->sortClause != NIL ||
            !(is_plain_aggregation(reader) || is_sorted_page(reader)) ||
            !is_repeatable(with->ctequery) || !can_substitute(reader, source, inner) ||
            !can_admit(inner, exposure))
            return;
        readers_ = lappend(readers_, with);
        if (is_grouped(reader) && reads_indexed_table(inner))
            aggregated_ = list_append_unique_ptr(aggregated_, with);
    }

    // Follows a chain of subqueries from an aggregate down to a table. An ORDER BY stops no
    // condition but one with a subquery, so it can go even where an OFFSET has to stay.
    void note_subqueries(Query* aggregation, Exposure exposure) {
        if (!is_grouped(aggregation))
            return;
        List* fences = NIL;
        bool has_sublink = false;
        Query* reader = aggregation;
        while (const int source = only_source(reader)) {
            const RangeTblEntry* const entry = rt_fetch(source, reader->rtable);
            if (entry->rtekind != RTE_SUBQUERY)
                break;
            Query* const inner = entry->subquery;
            has_sublink = has_sublink || checkExprHasSubLink(reader->jointree->quals);
            if (entry->security_barrier || !can_be_pulled_up(inner) ||
                (inner->limitOffset != nullptr &&
                 (!is_zero(inner->limitOffset) || !can_admit(inner, exposure))) ||
                (inner->sortClause != NIL && has_sublink) || !can_substitute(reader, source, inner))
                return;
            if (inner->limitOffset != nullptr || inner->sortClause != NIL)
                fences = lappend(fences, inner);
            exposure = exposure_of_sources(inner, exposure);
            reader = inner;
        }
        if (fences != NIL && is_plain_aggregation(aggregation) && reads_indexed_table(reader))
            found_.subqueries = list_concat(found_.subqueries, fences);
    }

    // A parameter counts if the plan is made for its value alone. Nothing else is computed, since
    // that could fail.
    bool is_zero(Node* offset) const {
        Node* plain = offset;
        if (IsA(plain, FuncExpr) && (castNode(FuncExpr, plain)->funcid == F_INT8_INT4 ||
                                     castNode(FuncExpr, plain)->funcid == F_INT8_INT2))
            plain = static_cast<Node*>(linitial(castNode(FuncExpr, plain)->args));
        if (!IsA(plain, Const) && !IsA(plain, Param))
            return false;
        PlannerInfo* const root = makeNode(PlannerInfo);
        root->glob = makeNode(PlannerGlobal);
        root->glob->boundParams = parameters_;
        root->parse = makeNode(Query);
        const Node* const value = eval_const_expressions(root, offset);
        const auto* const known = reinterpret_cast<const Const*>(value);
        return IsA(value, Const) && (known->constisnull || DatumGetInt64(known->constvalue) == 0);
    }

    ParamListInfo parameters_;
    List* levels_ = NIL; // the current query, and then those around it
    Fences found_;
    // These three are of CommonTableExpr.
    List* exposed_ = NIL;
    List* readers_ = NIL;    // once for each reader that can do without the fence
    List* aggregated_ = NIL; // those of which such a reader aggregates an indexed table
};

} // namespace

void Fences::remove() const {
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
    for (CommonTableExpr* const with : pg::items<CommonTableExpr>(with_queries))
        with->ctematerialized = CTEMaterializeNever;
}

Fences find_fences(Query* statement, ParamListInfo parameters) {
    bool has_subquery = statement->cteList != NIL || statement->hasSubLinks;
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(statement->rtable))
        has_subquery = has_subquery || entry->rtekind == RTE_SUBQUERY;
    return has_subquery ? FenceSearch(parameters).run(statement) : Fences{};
}

} // namespace plwah::planner
