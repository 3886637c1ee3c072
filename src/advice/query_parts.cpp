#include "advice/query_parts.h"

#include "pg/list.h"
#include "planner/aggregate/not_null.h"
#include "planner/join/star.h"
#include "planner/match/query_columns.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"
}

namespace plwah::advice {

using namespace planner;

namespace {

using Role = QueryPart::Role;

class PartFinder {
  public:
    explicit PartFinder(const TableUse& use)
        : use_(use), query_(*use.root->parse),
          top_(use.table->top_parent_relids == nullptr
                   ? use.table
                   : find_base_rel(use.root, bms_singleton_member(use.table->top_parent_relids))) {}

    List* find() {
        for (const RestrictInfo* const clause :
             pg::items<RestrictInfo>(use_.table->baserestrictinfo))
            add(Role::filter, reinterpret_cast<Node*>(clause->clause));
        for (int relid = -1; (relid = bms_next_member(use_.root->all_baserels, relid)) >= 0;) {
            if (Node* const call =
                    unnest_call_of(use_.root, find_base_rel(use_.root, relid), top_)) {
                unnesting_ = bms_add_member(unnesting_, relid);
                if (use_.grouping_level != nullptr)
                    add(Role::group, for_table(call));
            }
        }
        for (Node* const column : pg::items<Node>(top_->reltarget->exprs))
            if (is_joined_by(column))
                add(Role::join, for_table(column));
        for (const TargetEntry* const target : pg::items<TargetEntry>(use_.root->processed_tlist))
            take_apart(role_of(*target), for_table(reinterpret_cast<Node*>(target->expr)));
        if (query_.havingQual != nullptr)
            take_apart(Role::output, for_table(query_.havingQual));

        List* all = NIL;
        for (List* const parts : by_role_)
            all = list_concat(all, parts);
        return all;
    }

  private:
    // In an arm of a UNION ALL, the rest of the query speaks of the union's columns.
    Node* for_table(Node* expression) const {
        return pg::for_child(use_.root, expression, use_.table, top_);
    }

    bool is_joined_by(Node* column) const {
        if (!IsA(column, Var) || castNode(Var, column)->varno != static_cast<int>(top_->relid))
            return false;
        // Relation 0 stands for the query's output.
        Relids needed_by = top_->attr_needed[castNode(Var, column)->varattno - top_->min_attr];
        return !bms_is_subset(needed_by, bms_add_member(bms_union(top_->relids, unnesting_), 0));
    }

    Role role_of(const TargetEntry& target) const {
        if (target.ressortgroupref == 0)
            return Role::output;
        for (List* const clauses : {query_.groupClause, query_.distinctClause})
            if (get_sortgroupref_clause_noerr(target.ressortgroupref, clauses) != nullptr)
                return Role::group;
        return Role::order;
    }

    // To sort by an aggregate is not to sort by its argument.
    void take_apart(Role role, Node* expression) {
        if (IsA(expression, Aggref)) {
            if (Expr* const filter = castNode(Aggref, expression)->aggfilter)
                add(Role::filter, reinterpret_cast<Node*>(filter));
            if (!counts_rows(castNode(Aggref, expression)))
                add(Role::aggregate, expression);
        } else if (contain_agg_clause(expression) || contain_window_function(expression)) {
            pg::any_child(expression, [&](Node* child) {
                take_apart(Role::output, child);
                return false;
            });
        } else if (role != Role::output || use_.grouping_level != nullptr) {
            add(role, expression);
        }
    }

    bool counts_rows(const Aggref* aggregate) const {
        return aggregate->aggfnoid == F_COUNT_ANY && aggregate->aggdistinct == NIL &&
               aggregate->aggorder == NIL &&
               bms_equal(use_.root->all_baserels, use_.table->relids) &&
               is_never_null(
                   use_.root, use_.table, leaf_tables(use_.root, use_.table),
                   reinterpret_cast<Node*>(linitial_node(TargetEntry, aggregate->args)->expr));
    }

    void add(Role role, Node* expression) {
        List*& parts = by_role_[static_cast<int>(role)];
        if (columns_in(expression, use_.table) != NIL)
            parts = lappend(parts, new (palloc(sizeof(QueryPart))) QueryPart{role, expression});
    }

    const TableUse& use_;
    const Query& query_;
    RelOptInfo* top_;
    Relids unnesting_ = nullptr; // the functions that unnest its arrays
    List* by_role_[static_cast<int>(Role::output) + 1] = {};
};

// PostgreSQL can print subqueries and their parameters only as parts of a finished plan. They are
// therefore replaced by a parameter with a number that no query has, and that by "(...)".
constexpr int elided_parameter = -1;
constexpr std::string_view elided_as_printed = "$-1";

constexpr int max_description_length = 200;

// Makes an expression one over table 1 alone. That is the first table that it mentions.
Node* printable(Node* node, int* table) {
    if (IsA(node, PlaceHolderVar))
        return printable(reinterpret_cast<Node*>(castNode(PlaceHolderVar, node)->phexpr), table);
    if (IsA(node, SubPlan) && castNode(SubPlan, node)->testexpr != nullptr)
        return printable(castNode(SubPlan, node)->testexpr, table);
    if (IsA(node, Var) && (*table == 0 || *table == castNode(Var, node)->varno)) {
        const Var* const column = castNode(Var, node);
        *table = column->varno;
        return reinterpret_cast<Node*>(
            makeVar(1, column->varattno, column->vartype, column->vartypmod, column->varcollid, 0));
    }
    if (IsA(node, Var) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
        (IsA(node, Param) && castNode(Param, node)->paramkind != PARAM_EXTERN) ||
        (IsA(node, FieldSelect) &&
         exprType(reinterpret_cast<Node*>(castNode(FieldSelect, node)->arg)) == RECORDOID)) {
        Param* const elided = makeNode(Param);
        elided->paramkind = PARAM_EXTERN;
        elided->paramid = elided_parameter;
        elided->paramtype = exprType(node);
        elided->paramtypmod = -1;
        return reinterpret_cast<Node*>(elided);
    }
    return pg::map_children(node, [&](Node* child) { return printable(child, table); });
}

// The operands of a node in whose elements it may search.
List* searched_operands(Node* node) {
    constexpr Oid searches[] = {F_ARRAYOVERLAP,         F_ARRAYCONTAINS,    F_ARRAYCONTAINED,
                                F_JSONB_CONTAINS,       F_JSONB_CONTAINED,  F_JSONB_EXISTS,
                                F_JSONB_EXISTS_ANY,     F_JSONB_EXISTS_ALL, F_JSONB_PATH_EXISTS_OPR,
                                F_JSONB_PATH_MATCH_OPR, F_TS_MATCH_VQ,      F_TS_MATCH_QV};
    if (Node* const array = unnested_array(node))
        return list_make1(array);
    if (IsA(node, ScalarArrayOpExpr))
        return list_make1(lsecond(castNode(ScalarArrayOpExpr, node)->args));
    return IsA(node, OpExpr) &&
                   std::ranges::count(searches, get_opcode(castNode(OpExpr, node)->opno)) > 0
               ? castNode(OpExpr, node)->args
               : NIL;
}

} // namespace

List* query_parts(const TableUse& use) {
    return PartFinder(use).find();
}

List* columns_in(Node* expression, const RelOptInfo* table, IndexOptInfo* index) {
    // From 16 on, a column above an outer join is marked as nullable, and then matches no index's.
    if (const Var* const column = IsA(expression, Var) ? castNode(Var, expression) : nullptr)
        expression = reinterpret_cast<Node*>(makeVar(column->varno, column->varattno,
                                                     column->vartype, column->vartypmod,
                                                     column->varcollid, column->varlevelsup));
    if (index != nullptr) {
        if (find_stored_column(index, expression) || find_unnested_column(index, expression) ||
            (IsA(expression, NullTest) &&
             find_element_column(index,
                                 reinterpret_cast<Node*>(castNode(NullTest, expression)->arg))))
            return NIL;
        if (const std::optional<MatchedTest> test = find_element_test(index, expression, true))
            return columns_in(test->value, table, index);
    }
    if (IsA(expression, Var) && castNode(Var, expression)->varno == static_cast<int>(table->relid))
        return list_make1(expression);
    List* columns = NIL;
    pg::any_child(expression, [&](Node* child) {
        columns = list_concat_unique(columns, columns_in(child, table, index));
        return false;
    });
    return columns;
}

const char* element_class_of(Oid type) {
    const Oid base = getBaseType(type);
    if (base == JSONBOID || base == TSVECTOROID)
        return base == JSONBOID ? "plwah_jsonb_ops" : "plwah_tsvector_ops";
    const Oid element = get_element_type(base);
    return OidIsValid(element) &&
                   OidIsValid(lookup_type_cache(element, TYPECACHE_CMP_PROC)->cmp_proc)
               ? "plwah_array_ops"
               : nullptr;
}

ColumnUses uses_in(Node* expression, const RelOptInfo* table) {
    if (IsA(expression, Var))
        return {.of_values = columns_in(expression, table)};
    ColumnUses uses;
    List* const searched = searched_operands(expression);
    const auto add = [&](Node* child, const auto& self) -> bool {
        if (IsA(child, List))
            return pg::any_child(child, [&](Node* item) { return self(item, self); });
        Node* operand = IsA(child, ArrayCoerceExpr)
                            ? reinterpret_cast<Node*>(castNode(ArrayCoerceExpr, child)->arg)
                            : child;
        const bool is_searched = list_member_ptr(searched, child) && IsA(operand, Var) &&
                                 element_class_of(exprType(operand)) != nullptr;
        const ColumnUses own = is_searched ? ColumnUses{.of_elements = columns_in(operand, table)}
                                           : uses_in(child, table);
        uses = {list_concat_unique(uses.of_elements, own.of_elements),
                list_concat_unique(uses.of_values, own.of_values)};
        return false;
    };
    pg::any_child(expression, [&](Node* child) { return add(child, add); });
    return uses;
}

const char* describe_expression(PlannerInfo* root, Node* expression) {
    int table = 0;
    Node* const tree = printable(expression, &table);
    List* context = NIL;
    if (table != 0) {
        const Oid relation = planner_rt_fetch(table, root)->relid;
        context = deparse_context_for(get_rel_name(relation), relation);
    }

    StringInfoData text;
    initStringInfo(&text);
    const char* rest = deparse_expression(tree, context, false, false);
    while (const char* const elided = strstr(rest, elided_as_printed.data())) {
        appendStringInfo(&text, "%.*s(...)", static_cast<int>(elided - rest), rest);
        rest = elided + elided_as_printed.size();
    }
    appendStringInfoString(&text, rest);
    const int kept = pg_mbcharcliplen(text.data, text.len, max_description_length);
    return kept == text.len ? text.data : psprintf("%s ...", pnstrdup(text.data, kept));
}

} // namespace plwah::advice
