#include "executor/aggregate_explain.h"

#include "pg/list.h"
#include "planner/aggregate_plan.h"
#include "planner/aggregate_source.h"

extern "C" {
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

// It has no destructor and may ereport.
class AggregateExplainer {
  public:
    AggregateExplainer(CustomScan* plan, List* ancestors, ExplainState* explain)
        : plan_(plan), explain_(explain),
          context_(set_deparse_context_plan(explain->deparse_cxt, &plan->scan.plan, ancestors)) {}

    void show_grouping() const {
        const AggregateQuery query = unpack_query(plan_field(plan_, aggregate_query));
        List* keys = NIL;
        for (int column = 0; column < std::ssize(query.grouping_columns); ++column)
            keys = lappend(
                keys, text_of(list_nth_node(TargetEntry, plan_->custom_scan_tlist, column)->expr));
        if (keys != NIL)
            ExplainPropertyList("Group Key", keys, explain_);
        if (query.sets.size() > 1)
            ExplainPropertyUInteger("Grouping Sets", nullptr, query.sets.size(), explain_);
    }

    void show_sources(const Bitmapset* remaining) const {
        List* const sources = plan_field(plan_, aggregate_sources);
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

  private:
    void show_source(List* source) const {
        List* const relations = source_field(source, source_relations);
        ExplainPropertyText("Relation Name", get_rel_name(linitial_oid(relations)), explain_);
        ExplainPropertyText("Index Name", get_rel_name(lsecond_oid(relations)), explain_);
        show_clauses("Index Cond", source_field(source, source_index_clauses));
        show_clauses("Row Filter", source_field(source, source_row_clauses));
    }

    void show_clauses(const char* label, List* clauses) const {
        if (clauses != NIL)
            ExplainPropertyText(label, text_of(renumbered(make_ands_explicit(clauses))), explain_);
    }

    Expr* renumbered(Expr* planned) const {
        const Var* const ctid =
            castNode(Var, llast_node(TargetEntry, plan_->custom_scan_tlist)->expr);
        auto* const copy = static_cast<Node*>(copyObjectImpl(planned));
        OffsetVarNodes(
            copy, ctid->varno - intVal(list_nth(plan_->custom_private, aggregate_table_number)), 0);
        return reinterpret_cast<Expr*>(copy);
    }

    char* text_of(Expr* expression) const {
        return deparse_expression(reinterpret_cast<Node*>(expression), context_, false, false);
    }

    CustomScan* plan_;
    ExplainState* explain_;
    List* context_;
};

} // namespace

void explain_aggregate(const NodeState& node, const Bitmapset* sources, List* ancestors,
                       ExplainState* explain) {
    CustomScan* const plan = castNode(CustomScan, node.scan.ss.ps.plan);
    const AggregateExplainer explainer(plan, ancestors, explain);
    explainer.show_grouping();
    if (role_of(plan) == AggregateRole::final)
        return;
    explainer.show_sources(sources);
    if (explain->analyze && plan->custom_plans != NIL)
        ExplainPropertyUInteger("Partitions Pruned", nullptr, node.counters.partitions_pruned,
                                explain);
    explain_counters(node, explain);
}

} // namespace plwah::executor
