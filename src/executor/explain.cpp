#include "executor/explain.h"

#include "pg/list.h"
#include "query/predicate/element_match.h"

extern "C" {
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

class Explainer {
  public:
    Explainer(const NodeState& node, List* ancestors, ExplainState* explain)
        : node_(node), explain_(explain),
          context_(
              set_deparse_context_plan(explain->deparse_cxt, node.scan.ss.ps.plan, ancestors)) {}

    char* text_of(Expr* expression) const {
        const bool names_tables =
            node_.has_scan_relation() ? explain_->verbose : !node_.plan.joins.empty();
        return deparse_expression(reinterpret_cast<Node*>(expression), context_, names_tables,
                                  false);
    }

    void show_tables() const {
        if (node_.plan.tables.size() == 1)
            return show_table(node_.plan.tables.front());
        if (const std::size_t removed = node_.plan.tables.size() - node_.tables.size(); removed > 0)
            ExplainPropertyUInteger("Partitions Removed", nullptr, removed, explain_);
        ExplainOpenGroup("Relations", "Relations", false, explain_);
        for (const OpenTable& open : node_.tables) {
            ExplainOpenGroup("Relation", nullptr, true, explain_);
            show_table(*open.plan);
            ExplainCloseGroup("Relation", nullptr, true, explain_);
        }
        ExplainCloseGroup("Relations", "Relations", false, explain_);
    }

    void show_order(std::span<const SortKey> sort_keys) const {
        List* keys = NIL;
        for (const SortKey& key : sort_keys) {
            const Datum column = DirectFunctionCall3(
                pg_get_indexdef_ext, ObjectIdGetDatum(node_.plan.tables.front().index),
                Int32GetDatum(key.attribute + 1), BoolGetDatum(true));
            const char* const nulls = key.nulls_first ? " NULLS FIRST" : " NULLS LAST";
            keys = lappend(keys, psprintf("%s%s%s", TextDatumGetCString(column),
                                          key.descending ? " DESC" : "",
                                          key.nulls_first != key.descending ? nulls : ""));
        }
        if (keys != NIL)
            ExplainPropertyList("Order By", keys, explain_);
    }

    // They come in the order of the node's children.
    void show_joins() const {
        if (node_.plan.joins.empty())
            return;
        ExplainOpenGroup("Joins", "Joins", false, explain_);
        for (std::size_t number = 0; number < node_.plan.joins.size(); ++number)
            show_join(number);
        ExplainCloseGroup("Joins", "Joins", false, explain_);
    }

  private:
    void show_table(const TablePlan& table) const {
        if (!node_.has_scan_relation())
            ExplainPropertyText("Relation Name", get_rel_name(table.table), explain_);
        ExplainPropertyText("Index Name", get_rel_name(table.index), explain_);
        if (table.is_index_only)
            ExplainPropertyBool("Index Only", true, explain_);
        show_clauses("Index Cond", table.index_clauses);
        for (Node* const derived : pg::items<Node>(table.derived))
            if (Node* const array = unnested_array(derived))
                show_clauses("Unnest", list_make1(array));
        show_clauses("Row Filter", table.row_clauses);
    }

    void show_join(std::size_t number) const {
        static constexpr const char* kinds[] = {"Inner", "Left", "Semi", "Anti"};
        const Join& join = node_.plan.joins[number];
        ExplainOpenGroup("Join", nullptr, true, explain_);
        ExplainPropertyText("Join Type", kinds[static_cast<int>(join.kind)], explain_);
        const int indent = explain_->format == EXPLAIN_FORMAT_TEXT ? 1 : 0;
        explain_->indent += indent;
        show_clauses("Join Cond", join.match_clauses);
        show_clauses("Join Filter", join.other_clauses);
        if (explain_->analyze) {
            const bool by_bitmaps = (node_.counters.joins_by_bitmaps >> number & 1) != 0;
            const bool by_look_up = (node_.counters.joins_by_look_up >> number & 1) != 0;
            ExplainPropertyText("Filtered By",
                                !by_bitmaps  ? "look-up"
                                : by_look_up ? "bitmaps and look-up"
                                             : "bitmaps",
                                explain_);
            if (const BuildSide* const side = node_.sides.all()[number];
                side != nullptr && side->is_spilled())
                ExplainPropertyUInteger("Batches", nullptr, side->parts(), explain_);
        }
        explain_->indent -= indent;
        ExplainCloseGroup("Join", nullptr, true, explain_);
    }

    void show_clauses(const char* label, List* clauses) const {
        if (clauses != NIL)
            ExplainPropertyText(label, text_of(make_ands_explicit(clauses)), explain_);
    }

    const NodeState& node_;
    ExplainState* explain_;
    List* context_;
};

void explain_counters(const NodeState& node, ExplainState* explain) {
    const auto show = [&](const char* label, std::uint64_t count) {
        ExplainPropertyUInteger(label, nullptr, count, explain);
    };
    const auto show_any = [&](const char* label, std::uint64_t count) {
        if (count > 0)
            show(label, count);
    };
    if (node.pruner.has_append())
        show("Partitions Pruned", node.counters.partitions_pruned);
    show("Segments Read", node.counters.segments_read);
    show("Segments Pruned", node.counters.segments_pruned);
    show_any("Segments Settled", node.counters.segments_settled);
    show("Bitmaps Combined", node.counters.bitmaps);
    show_any("Operands by Bitmaps", node.counters.bitmap_operands);
    show_any("Operands by Row Values", node.counters.row_value_operands);
    show_any("Operands Rechecked", node.counters.rechecked_operands);
    show_any("Rows from Row Values", node.counters.row_value_rows);
    show("Pending Rows Read", node.counters.pending_rows);
    show_any("Long Values Read", node.counters.oversized_rows);
    show_any("Rows Rechecked", node.counters.rechecked_rows);
    show("Heap Pages Checked", node.counters.heap_pages);
    show("Heap Rows Checked", node.counters.heap_rows);
    for (std::size_t outcome = 0; outcome < gpu::outcome_names.size(); ++outcome)
        show_any(psprintf("Evaluations on %s", gpu::outcome_names[outcome]),
                 node.counters.gpu.outcomes[outcome]);
    show_any("Words Combined on GPU", node.counters.gpu.words);
}

} // namespace

void explain_outputs(const NodeState& node, const char* label, std::size_t count, List* ancestors,
                     ExplainState* explain) {
    const Explainer explainer(node, ancestors, explain);
    List* texts = NIL;
    for (int at = 0; at < static_cast<int>(count); ++at)
        texts = lappend(
            texts,
            explainer.text_of(
                list_nth_node(TargetEntry, node.custom_scan()->custom_scan_tlist, at)->expr));
    if (texts != NIL)
        ExplainPropertyList(label, texts, explain);
}

void explain_node(const NodeState& node, std::span<const SortKey> sort_keys, List* ancestors,
                  ExplainState* explain) {
    const Explainer explainer(node, ancestors, explain);
    explainer.show_tables();
    explainer.show_order(sort_keys);
    explainer.show_joins();
    if (explain->analyze)
        explain_counters(node, explain);
}

} // namespace plwah::executor
