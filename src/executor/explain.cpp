#include "executor/explain.h"

#include "pg/list.h"
#include "planner/source/node.h"
#include "planner/source/source.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
}

namespace plwah::executor {

using namespace planner;

SourceExplainer::SourceExplainer(const NodeState& node, List* ancestors, ExplainState* explain)
    : node_(node), plan_(castNode(CustomScan, node.scan.ss.ps.plan)), explain_(explain),
      context_(set_deparse_context_plan(explain->deparse_cxt, &plan_->scan.plan, ancestors)) {}

void SourceExplainer::show_outputs(const char* label, std::size_t count) const {
    List* texts = NIL;
    for (int at = 0; at < static_cast<int>(count); ++at)
        texts =
            lappend(texts, text_of(list_nth_node(TargetEntry, plan_->custom_scan_tlist, at)->expr));
    if (texts != NIL)
        ExplainPropertyList(label, texts, explain_);
}

void SourceExplainer::show(const Sources& sources) const {
    show_sources(sources.remaining());
    if (!sources.sides().empty()) {
        ExplainOpenGroup("Joins", "Joins", false, explain_);
        for (int number = 0; number < std::ssize(sources.sides()); ++number)
            show_join(sources, number);
        ExplainCloseGroup("Joins", "Joins", false, explain_);
    }
    if (explain_->analyze && sources.prunes())
        ExplainPropertyUInteger("Partitions Pruned", nullptr, node_.counters.partitions_pruned,
                                explain_);
    explain_counters(node_, explain_);
}

void SourceExplainer::show_sources(const Bitmapset* remaining) const {
    List* const sources = plan_field(plan_, node_sources);
    if (list_length(sources) == 1)
        return show_source(linitial_node(List, sources));
    if (const int removed = list_length(sources) - bms_num_members(remaining); removed > 0)
        ExplainPropertyInteger("Partitions Removed", nullptr, removed, explain_);
    ExplainOpenGroup("Relations", "Relations", false, explain_);
    for (int source = -1; (source = bms_next_member(remaining, source)) >= 0;) {
        ExplainOpenGroup("Relation", nullptr, true, explain_);
        show_source(list_nth_node(List, sources, source));
        ExplainCloseGroup("Relation", nullptr, true, explain_);
    }
    ExplainCloseGroup("Relations", "Relations", false, explain_);
}

void SourceExplainer::show_source(List* source) const {
    List* const relations = source_field(source, source_relations);
    ExplainPropertyText("Relation Name", get_rel_name(linitial_oid(relations)), explain_);
    ExplainPropertyText("Index Name", get_rel_name(lsecond_oid(relations)), explain_);
    show_clauses("Index Cond", source_field(source, source_index_clauses));
    for (Node* const derived : pg::items<Node>(source_field(source, source_derived)))
        if (Node* const array = unnested_array(derived))
            show_clauses("Unnest", list_make1(array));
    show_clauses("Row Filter", source_field(source, source_row_clauses));
}

// The joins come in the order of the node's children.
void SourceExplainer::show_join(const Sources& sources, int number) const {
    static constexpr const char* kinds[] = {"Inner", "Left", "Semi", "Anti"};
    const List* const join = list_nth_node(List, plan_field(plan_, node_joins), number);
    ExplainOpenGroup("Join", nullptr, true, explain_);
    ExplainPropertyText("Join Type", kinds[intVal(list_nth(join, join_kind))], explain_);
    const int indent = explain_->format == EXPLAIN_FORMAT_TEXT ? 1 : 0;
    explain_->indent += indent;
    show_clauses("Join Cond", join_field(join, join_match_clauses));
    show_clauses("Join Filter", join_field(join, join_other_clauses));
    if (explain_->analyze) {
        const bool by_bitmaps = (node_.counters.joins_by_bitmaps >> number & 1) != 0;
        const bool by_look_up = (node_.counters.joins_by_look_up >> number & 1) != 0;
        ExplainPropertyText("Filtered By",
                            !by_bitmaps  ? "look-up"
                            : by_look_up ? "bitmaps and look-up"
                                         : "bitmaps",
                            explain_);
        if (const Side* const side = sources.sides()[number]; side != nullptr && side->is_spilled())
            ExplainPropertyUInteger("Batches", nullptr, side->batches(), explain_);
    }
    explain_->indent -= indent;
    ExplainCloseGroup("Join", nullptr, true, explain_);
}

void SourceExplainer::show_clauses(const char* label, List* clauses) const {
    if (clauses != NIL)
        ExplainPropertyText(label, text_of(renumbered(make_ands_explicit(clauses))), explain_);
}

Expr* SourceExplainer::renumbered(Expr* planned) const {
    const Var* const ctid = castNode(Var, llast_node(TargetEntry, plan_->custom_scan_tlist)->expr);
    auto* const copy = static_cast<Node*>(copyObjectImpl(planned));
    OffsetVarNodes(copy, ctid->varno - plan_number(plan_, node_table_number), 0);
    return reinterpret_cast<Expr*>(copy);
}

char* SourceExplainer::text_of(Expr* expression) const {
    return deparse_expression(reinterpret_cast<Node*>(expression), context_,
                              plan_field(plan_, node_joins) != NIL, false);
}

} // namespace plwah::executor
