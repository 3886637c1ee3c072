#include "planner/rewrite/window_totals.h"

#include "pg/list.h"
#include "planner/aggregate/known_aggregates.h"
#include "planner/rewrite/rewrites.h"
#include "planner/table/tables.h"

extern "C" {
#include "catalog/pg_aggregate.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
}

namespace plwah::planner {

namespace {

// Without an order all rows are peers, so only a frame that counts in rows can end early.
bool spans_all_rows(const WindowClause* window) {
    const int frame = window->frameOptions;
    return window->partitionClause == NIL && window->orderClause == NIL &&
           (frame & FRAMEOPTION_START_UNBOUNDED_PRECEDING) != 0 &&
           (frame & FRAMEOPTION_EXCLUSION) == 0 &&
           ((frame & FRAMEOPTION_END_UNBOUNDED_FOLLOWING) != 0 ||
            (frame & (FRAMEOPTION_END_CURRENT_ROW | FRAMEOPTION_ROWS)) ==
                FRAMEOPTION_END_CURRENT_ROW);
}

// The one table of a page, if reading it twice is sure to give the same rows; or else 0.
int table_of_page(Query* query) {
    if (!query->hasWindowFuncs || query->limitCount == nullptr || query->hasAggs ||
        query->groupClause != NIL || query->groupingSets != NIL || query->havingQual != nullptr ||
        query->cteList != NIL || query->hasSubLinks ||
        list_length(query->jointree->fromlist) != 1 ||
        !IsA(linitial(query->jointree->fromlist), RangeTblRef))
        return 0;
    for (const WindowClause* const window : pg::items<WindowClause>(query->windowClause))
        if (!spans_all_rows(window))
            return 0;
    const int table = linitial_node(RangeTblRef, query->jointree->fromlist)->rtindex;
    const RangeTblEntry* const entry = rt_fetch(table, query->rtable);
    return entry->rtekind == RTE_RELATION && entry->tablesample == nullptr ? table : 0;
}

Aggref* as_aggregate(const WindowFunc* function) {
    Aggref* const aggregate = makeNode(Aggref);
    aggregate->aggfnoid = function->winfnoid;
    aggregate->aggtype = function->wintype;
    aggregate->aggcollid = function->wincollid;
    aggregate->inputcollid = function->inputcollid;
    for (Expr* const argument : pg::items<Expr>(function->args)) {
        const auto number = static_cast<AttrNumber>(list_length(aggregate->args) + 1);
        aggregate->args =
            lappend(aggregate->args, makeTargetEntry(argument, number, nullptr, false));
        aggregate->aggargtypes =
            lappend_oid(aggregate->aggargtypes, exprType(reinterpret_cast<Node*>(argument)));
    }
    aggregate->aggfilter = function->aggfilter;
    aggregate->aggstar = function->winstar;
    aggregate->aggkind = AGGKIND_NORMAL;
    aggregate->aggsplit = AGGSPLIT_SIMPLE;
    aggregate->aggno = aggregate->aggtransno = -1;
    aggregate->location = function->location;
    return aggregate;
}

// Lists the window functions, and returns whether any is not an aggregate that the index computes.
bool has_other_function(Node* node, List** totals) {
    if (!IsA(node, WindowFunc))
        return pg::any_child(node, [&](Node* child) { return has_other_function(child, totals); });
    *totals = lappend(*totals, node);
    const WindowFunc* const function = castNode(WindowFunc, node);
    return !function->winagg || !find_known_aggregate(*as_aggregate(function));
}

Node* as_subquery(const Query* page, const WindowFunc* function) {
    Query total = *page;
    // The parser names every output column, and Citus relies on that.
    total.targetList = list_make1(makeTargetEntry(reinterpret_cast<Expr*>(as_aggregate(function)),
                                                  1, pstrdup("total"), false));
    total.hasAggs = true;
    total.hasWindowFuncs = total.hasTargetSRFs = total.hasDistinctOn = false;
    total.windowClause = total.distinctClause = total.sortClause = NIL;
    total.limitCount = total.limitOffset = nullptr;
    total.limitOption = LIMIT_OPTION_COUNT;

    SubLink* const link = makeNode(SubLink);
    link->subLinkType = EXPR_SUBLINK;
    link->subselect = static_cast<Node*>(copyObjectImpl(&total));
    link->location = -1;
    // The queries around the page are now one level further out.
    IncrementVarSublevelsUp(link->subselect, 1, 1);
    return reinterpret_cast<Node*>(link);
}

Node* with_subqueries(const Query* page, Node* node) {
    if (IsA(node, WindowFunc))
        return as_subquery(page, castNode(WindowFunc, node));
    return pg::map_children(node, [&](Node* child) { return with_subqueries(page, child); });
}

// Whether it is a page all of whose window functions can be rewritten.
bool is_page_with_totals(Query* query) {
    const int table = table_of_page(query);
    List* totals = NIL;
    if (table == 0 || has_other_function(reinterpret_cast<Node*>(query->targetList), &totals) ||
        totals == NIL || list_length(totals) > max_copies)
        return false;
    const RangeTblEntry* const entry = rt_fetch(table, query->rtable);
    Bitmapset* columns = nullptr;
    pull_varattnos(
        reinterpret_cast<Node*>(list_make3(totals, query->jointree->quals, entry->securityQuals)),
        table, &columns);
    return has_index_with(entry, columns);
}

template <typename Visit>
void for_each_level(Query* query, Visit&& visit) {
    check_stack_depth();
    for (const RangeTblEntry* const entry : pg::items<RangeTblEntry>(query->rtable))
        if (entry->rtekind == RTE_SUBQUERY && entry->subquery != nullptr)
            for_each_level(entry->subquery, visit);
    for (const CommonTableExpr* const common : pg::items<CommonTableExpr>(query->cteList))
        for_each_level(castNode(Query, common->ctequery), visit);
    visit(query);
}

} // namespace

bool has_window_totals(Query* statement) {
    bool found = false;
    for_each_level(statement, [&](Query* level) { found = found || is_page_with_totals(level); });
    return found;
}

void rewrite_window_totals(Query* statement) {
    for_each_level(statement, [](Query* page) {
        if (!is_page_with_totals(page))
            return;
        page->targetList =
            castNode(List, with_subqueries(page, reinterpret_cast<Node*>(page->targetList)));
        page->windowClause = NIL;
        page->hasWindowFuncs = false;
        page->hasSubLinks = true;
    });
}

} // namespace plwah::planner
