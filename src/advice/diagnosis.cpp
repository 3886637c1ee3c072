#include "advice/diagnosis.h"

#include "advice/index_proposal.h"
#include "advice/query_parts.h"
#include "am/callbacks.h"
#include "pg/list.h"
#include "planner/hooks.h"
#include "planner/match/matcher.h"
#include "planner/match/query_columns.h"
#include "planner/source/node.h"
#include "planner/table/tables.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "access/genam.h"
#include "access/table.h"
#include "catalog/partition.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
}

namespace plwah::advice {

using namespace planner;

namespace {

// Below this share of all-visible pages, a VACUUM is likely to change the planner's choice.
constexpr double well_vacuumed = 0.9;

const char* scan_title(Plan* plan) {
    switch (nodeTag(plan)) {
    case T_SeqScan:
        return "a Seq Scan";
    case T_IndexScan:
        return "an Index Scan";
    case T_IndexOnlyScan:
        return "an Index Only Scan";
    case T_BitmapHeapScan:
        return "a Bitmap Heap Scan";
    case T_CustomScan:
        return castNode(CustomScan, plan)->methods->CustomName;
    default:
        return "another scan";
    }
}

// A partition's index goes by the name of the partitioned index, which is the one to change.
const char* declared_name(const IndexOptInfo* index) {
    const Oid own = index->indexoid;
    return get_rel_name(get_rel_relispartition(own) ? llast_oid(get_partition_ancestors(own))
                                                    : own);
}

// For a table in which the planner has found no plwah index: why it ignored one, if it did.
Rejection ignored_index(Oid relation) {
    Relation table = table_open(relation, NoLock);
    List* const indexes = RelationGetIndexList(table);
    table_close(table, NoLock);
    Rejection rejection;
    for (int at = 0; at < list_length(indexes) && !rejection; ++at) {
        Relation index = index_open(list_nth_oid(indexes, at), AccessShareLock);
        const char* const name = RelationGetRelationName(index);
        if (am::is_plwah_index(index))
            rejection =
                index->rd_index->indisvalid
                    ? Rejection(psprintf("index \"%s\" is too new for this transaction", name),
                                nullptr, "Wait until the transactions that are older have ended.")
                    : Rejection(psprintf("index \"%s\" is not valid", name), nullptr,
                                "REINDEX it, unless it is still being built.");
        index_close(index, NoLock);
    }
    return rejection;
}

const char* purpose_of(PlannerInfo* root, const QueryPart& part) {
    switch (part.role) {
    case QueryPart::Role::filter:
        return psprintf("the clause %s", describe_expression(root, part.expression));
    case QueryPart::Role::join:
        return "a join";
    case QueryPart::Role::group:
        return "grouping";
    case QueryPart::Role::order:
        return "sorting";
    case QueryPart::Role::aggregate:
        return describe_expression(root, part.expression);
    default:
        return "the output";
    }
}

// Whether some operator in the expression compares a key under a collation that no such key has.
bool has_other_collation(IndexOptInfo* index, Node* node) {
    const bool is_operator = IsA(node, OpExpr) || IsA(node, ScalarArrayOpExpr);
    const Oid collation = is_operator ? exprInputCollation(node) : InvalidOid;
    return pg::any_child(node, [&](Node* child) {
        if (OidIsValid(collation)) {
            const Oid op = IsA(node, OpExpr) ? castNode(OpExpr, node)->opno
                                             : castNode(ScalarArrayOpExpr, node)->opno;
            const std::optional<Attribute> key = find_column(index, child);
            if (key && op_in_opfamily(op, index->opfamily[*key]) &&
                !find_column(index, child, op, collation))
                return true;
        }
        return has_other_collation(index, child);
    });
}

class Diagnosis {
  public:
    Diagnosis(const TracedPlan& traced, const TableUse& use)
        : traced_(traced), use_(use), root_(use.root), leaves_(leaf_tables(root_, use.table)),
          parts_(query_parts(use)) {}

    List* findings() {
        // A node without a scan relation reads all of the table's partitions.
        Plan* const reader = traced_.reader_of(root_, use_.table);
        node_ = is_custom_node(reader, scan_name) ? scan_name : aggregate_name;
        used_ = is_custom_node(reader, node_) && castNode(CustomScan, reader)->scan.scanrelid == 0;
        if (used_ && node_ == scan_name && use_.grouping_level != nullptr) {
            node_ = aggregate_name;
            used_ = false;
            diagnose_aggregate();
            node_ = scan_name;
            used_ = true;
        }
        if (used_) {
            report_nothing_undone();
            return findings_;
        }
        node_ = aggregate_name;
        List* read = NIL;
        for (RelOptInfo* const leaf : pg::items<RelOptInfo>(leaves_))
            if (traced_.reader_of(root_, leaf) != nullptr)
                read = lappend(read, leaf);
        leaves_ = read;
        if (leaves_ != NIL && use_.grouping_level != nullptr && !is_side())
            diagnose_aggregate();
        node_ = scan_name;
        for (RelOptInfo* const leaf : pg::items<RelOptInfo>(leaves_))
            diagnose_scan(leaf);
        return findings_;
    }

  private:
    // Whether another table of the same join is the one to aggregate.
    bool is_side() const {
        for (const TableUse* const other : pg::items<TableUse>(traced_.trace().table_uses()))
            if (other->root == root_ && other->table != use_.table &&
                traced_.trace().outcomes(aggregate_name, other->table) != NIL)
                return true;
        return false;
    }

    void diagnose_aggregate() {
        if (!check_setting("plwah.enable_aggregate", enable_aggregate))
            return;
        if (use_.grouping_level != root_ || use_.table->reloptkind != RELOPT_BASEREL)
            return report({"the query aggregates a subquery, a WITH query or a UNION", nullptr,
                           "Aggregate the table itself."});
        bool is_readable = true;
        for (RelOptInfo* const leaf : pg::items<RelOptInfo>(leaves_))
            is_readable = check_table(leaf) && is_readable;
        if (!is_readable)
            return;

        List* const outcomes = traced_.trace().outcomes(aggregate_name, use_.table);
        if (outcomes == NIL && !bms_equal(root_->all_baserels, use_.table->relids))
            return report({"the table is on the nullable side of a join, or in EXISTS or IN",
                           nullptr, "Aggregate it in a subquery, and join the result."});
        if (outcomes == NIL)
            return report("the query groups the results of a window or set-returning function");
        const Rejection& rejection = static_cast<Outcome*>(linitial(outcomes))->rejection;
        if (!rejection)
            return report_costlier(linitial_node(RelOptInfo, leaves_), false);
        const int details_before = reports_;
        for (RelOptInfo* const leaf : pg::items<RelOptInfo>(leaves_))
            report_missing_columns(closest_index(leaf), parts_);
        report_unless_detailed(rejection, details_before);
    }

    void diagnose_scan(RelOptInfo* leaf) {
        Plan* const reader = traced_.reader_of(root_, leaf);
        used_ = is_custom_node(reader, scan_name);
        if (used_)
            return review_scan(leaf, castNode(CustomScan, reader));
        if (!check_table(leaf) || !check_setting("plwah.enable_scan", enable_scan))
            return;

        Rejection rejection;
        for (const Outcome* const outcome :
             pg::items<Outcome>(traced_.trace().outcomes(scan_name, leaf))) {
            rejection = outcome->rejection;
            if (!rejection)
                break;
        }
        const int details_before = reports_;
        if (IndexOptInfo* const index = closest_index(leaf)) {
            report_missing_columns(index, parts_to_scan_by());
            report_row_clauses(index);
        }
        if (!rejection)
            report_costlier(leaf, leaf != use_.table);
        else if (leaf->baserestrictinfo == NIL && rejection.culprit == nullptr)
            report_unless_detailed("the query has no condition on the table", details_before);
        else
            report_unless_detailed(rejection, details_before);
    }

    void review_scan(RelOptInfo* leaf, const CustomScan* scan) {
        const Oid chosen = pg::unpack<NodePlan>(packed_in(scan)).tables.front().index;
        const int findings_before = list_length(findings_);
        for (IndexOptInfo* const index : pg::items<IndexOptInfo>(leaf->indexlist)) {
            if (index->indexoid != chosen)
                continue;
            report_missing_columns(index, parts_to_scan_by());
            if (scan->scan.plan.qual != NIL)
                report_row_clauses(index);
        }
        if (list_length(findings_) == findings_before)
            report_nothing_undone();
    }

    // Rows that are fetched from the table anyway need nothing else from the index than their
    // conditions and, for a page, the first key of their order.
    List* parts_to_scan_by() const {
        if (use_.grouping_level != nullptr)
            return parts_;
        const Query& query = *root_->parse;
        const Node* const first_key =
            query.limitCount == nullptr || query.sortClause == NIL
                ? nullptr
                : get_sortgroupclause_expr(linitial_node(SortGroupClause, query.sortClause),
                                           root_->processed_tlist);
        List* parts = NIL;
        for (QueryPart* const part : pg::items<QueryPart>(parts_))
            if (part->role == QueryPart::Role::filter || equal(part->expression, first_key))
                parts = lappend(parts, part);
        return parts;
    }

    // These two return whether all is well, and otherwise report what is not.
    bool check_table(RelOptInfo* leaf) {
        const Oid relation = planner_rt_fetch(leaf->relid, root_)->relid;
        if (!can_be_indexed(relation))
            report(psprintf("\"%s\" is not a user's heap table", get_rel_name(relation)));
        else if (plwah_indexes(leaf) == NIL)
            report_no_index(relation);
        else if (const char* const reason = table_rejection(root_, leaf))
            report(reason);
        else
            return true;
        return false;
    }

    bool check_setting(const char* name, bool is_on) {
        if (!is_on)
            report({psprintf("%s is off", name), nullptr, psprintf("SET %s = on;", name)});
        return is_on;
    }

    void report_no_index(Oid relation) {
        if (const Rejection ignored = ignored_index(relation))
            return report(ignored);
        for (RelOptInfo* const leaf : pg::items<RelOptInfo>(leaves_))
            if (plwah_indexes(leaf) != NIL)
                return report({psprintf("\"%s\" has no plwah index", get_rel_name(relation)),
                               nullptr, "Give it the index that the table's other parts have."});

        const char* const reason = "the table has no plwah index";
        if (is_reported(reason))
            return;
        IndexProposal proposal;
        proposal.add(use_);
        const char* hint = nullptr;
        for (const char* const statement : pg::items<char>(proposal.statements()))
            hint = hint == nullptr ? statement : psprintf("%s %s", hint, statement);
        report({reason, nullptr, hint});
    }

    void report_costlier(RelOptInfo* leaf, bool name_it) {
        Plan* const reader = traced_.reader_of(root_, leaf);
        const char* reason = psprintf("the planner estimates that %s is cheaper",
                                      reader != nullptr ? scan_title(reader) : scan_name);
        if (name_it)
            reason = psprintf("%s for \"%s\"", reason,
                              get_rel_name(planner_rt_fetch(leaf->relid, root_)->relid));
        double pages = 0;
        double visible = 0;
        for (const RelOptInfo* const table :
             pg::items<RelOptInfo>(name_it ? list_make1(leaf) : leaves_)) {
            pages += table->pages;
            visible += table->pages * table->allvisfrac;
        }
        report({reason, nullptr,
                visible < pages * well_vacuumed
                    ? psprintf("Run VACUUM ANALYZE: %d%% of the table's pages are all-visible.",
                               static_cast<int>(100 * visible / pages))
                    : "That is usual for a small table, and for very few or most of the rows."});
    }

    // Of the indexes that have all the query's rows, the one that lacks the fewest columns.
    IndexOptInfo* closest_index(RelOptInfo* leaf) const {
        IndexOptInfo* closest = nullptr;
        int fewest = INT_MAX;
        for (IndexOptInfo* const index : pg::items<IndexOptInfo>(plwah_indexes(leaf))) {
            List* missing = NIL;
            for (const QueryPart* const part : pg::items<QueryPart>(parts_))
                missing = list_concat_unique(missing, missing_columns(index, *part));
            if (covers_query(index) && list_length(missing) < fewest) {
                closest = index;
                fewest = list_length(missing);
            }
        }
        return closest;
    }

    List* missing_columns(IndexOptInfo* index, const QueryPart& part) const {
        Node* const expression = pg::for_child(root_, part.expression, index->rel, use_.table);
        if (part.role == QueryPart::Role::filter && index->indpred != NIL &&
            predicate_implied_by(list_make1(expression), index->indpred, false))
            return NIL;
        return columns_in(expression, index->rel, index);
    }

    // Each column once, for the first part that needs it.
    void report_missing_columns(IndexOptInfo* index, List* parts) {
        if (index == nullptr)
            return;
        const Oid relation = planner_rt_fetch(index->rel->relid, root_)->relid;
        List* reported = NIL;
        for (const QueryPart* const part : pg::items<QueryPart>(parts)) {
            for (const Var* const column : pg::items<Var>(missing_columns(index, *part))) {
                const AttrNumber number = column->varattno;
                if (list_member_int(reported, number))
                    continue;
                reported = lappend_int(reported, number);
                const char* const purpose = purpose_of(root_, *part);
                if (number == InvalidAttrNumber) {
                    report({psprintf("%s needs the whole row", purpose), nullptr,
                            "Name the columns instead."});
                    continue;
                }
                const char* const name = get_attname(relation, number, false);
                report({psprintf("index \"%s\" lacks column \"%s\", which %s needs",
                                 declared_name(index), name, purpose),
                        nullptr, missing_column_hint(relation, *column, *part)});
            }
        }
    }

    const char* missing_column_hint(Oid relation, const Var& column, const QueryPart& part) const {
        if (column.varattno < 0)
            return "No index can hold a system column.";
        const char* const name = quote_identifier(get_attname(relation, column.varattno, false));
        for (const Var* const searched :
             pg::items<Var>(uses_in(part.expression, use_.table).of_elements))
            if (searched->vartype == column.vartype)
                return psprintf("Add %s %s to the index's keys.", name,
                                element_class_of(column.vartype));
        return psprintf("Add %s to the index's %s.", name,
                        part.wants_key() && can_be_key(relation, column.varattno) ? "keys"
                                                                                  : "INCLUDE list");
    }

    // The clauses whose columns the index has, but which its keys cannot answer.
    void report_row_clauses(IndexOptInfo* index) {
        for (RestrictInfo* const clause : pg::items<RestrictInfo>(index->indrestrictinfo)) {
            auto* const expression = reinterpret_cast<Node*>(clause->clause);
            List* values = NIL;
            if (!clause->pseudoconstant && columns_in(expression, index->rel, index) == NIL &&
                !Matcher(root_, index, &values).add(clause))
                report(
                    {"a clause is tested row by row", expression, row_clause_hint(index, clause)});
        }
    }

    const char* row_clause_hint(IndexOptInfo* index, RestrictInfo* clause) const {
        auto* const expression = reinterpret_cast<Node*>(clause->clause);
        if (contain_volatile_functions(expression) || contain_subplans(expression))
            return simplify_hint;
        if (!restriction_is_securely_promotable(clause, index->rel))
            return "Under row security, the keys answer only leakproof operators.";
        if (uses_in(expression, index->rel).of_elements != NIL && !has_any_elements(index))
            return "List the column in the index with the class for its elements.";
        if (has_other_collation(index, expression))
            return "List the column in the index with the clause's collation.";
        const Oid relation = planner_rt_fetch(index->rel->relid, root_)->relid;
        for (Var* const column : pg::items<Var>(columns_in(expression, index->rel))) {
            auto* const node = reinterpret_cast<Node*>(column);
            if (find_stored_column(index, node) && !find_column(index, node) &&
                can_be_key(relation, column->varattno))
                return psprintf("Move %s from the index's INCLUDE list to its keys.",
                                quote_identifier(get_attname(relation, column->varattno, false)));
        }
        return "Compare a bare column with a value, or index the expression.";
    }

    // A bare reason, such as that a clause cannot be evaluated, only sums up the details.
    void report_unless_detailed(const Rejection& rejection, int reports_before_details) {
        if (rejection.culprit != nullptr || rejection.hint != nullptr ||
            reports_ == reports_before_details)
            report(rejection);
    }

    // What holds for both nodes, or for many partitions, is said once.
    void report(const Rejection& rejection) {
        ++reports_;
        const char* const reason = rejection.culprit == nullptr
                                       ? rejection.reason
                                       : psprintf("%s: %s", rejection.reason,
                                                  describe_expression(root_, rejection.culprit));
        if (!is_reported(reason))
            add_finding(reason, rejection.hint);
    }

    void report_nothing_undone() {
        for (const Finding* const finding : pg::items<Finding>(findings_))
            if (finding->used)
                return;
        add_finding(nullptr, nullptr);
    }

    bool is_reported(const char* reason) const {
        CHECK_FOR_INTERRUPTS();
        for (const Finding* const finding : pg::items<Finding>(findings_))
            if (finding->reason != nullptr && strcmp(finding->reason, reason) == 0)
                return true;
        return false;
    }

    void add_finding(const char* reason, const char* hint) {
        findings_ =
            lappend(findings_, new (palloc(sizeof(Finding))) Finding{node_, used_, reason, hint});
    }

    const TracedPlan& traced_;
    const TableUse& use_;
    PlannerInfo* root_;
    List* leaves_;
    List* parts_;
    List* findings_ = NIL;
    int reports_ = 0; // repeated ones included

    // What the next findings are about.
    const char* node_ = nullptr;
    bool used_ = false;
};

} // namespace

List* diagnose(const TracedPlan& traced, const TableUse& use) {
    return Diagnosis(traced, use).findings();
}

} // namespace plwah::advice
