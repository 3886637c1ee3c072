#include "executor/row_sink.h"

#include "executor/condition.h"
#include "query/functions/filter.h"
#include "query/join/key_filters.h"
#include "query/join/probe.h"
#include "query/source/scanned_rows.h"

namespace plwah::executor {

using namespace planner;

// One table's rows, joined to the parts that the build sides have in memory.
class RowSink::OfTable {
  public:
    OfTable(NodeState& node, const ScanPlan& plan, const OpenTable& table)
        : context_(node.context()), rows_(table.table, table.index, node.snapshot(), node.counters,
                                          {.table_columns = table.plan->table_columns,
                                           .attributes = table.plan->attributes,
                                           .is_index_only = table.plan->is_index_only,
                                           .max_rows = plan.works_ahead ? batch_rows : 1}),
          pipeline_(rows_, table.plan->table_columns.size()) {
        const std::span<BuildSide* const> sides = node.sides.all();
        Predicate condition = Predicate::constant(true);
        condition.children.push_back(make_predicate(rows_.index(), table.plan->condition, node));
        KeyFilters filters(rows_.index(), sides, table.plan->join_filters);
        for (std::size_t join = 0; join < sides.size(); ++join) {
            const Predicate* const filter = filters.predicate(join);
            if (filter != nullptr)
                condition.children.push_back(*filter);
            (filter != nullptr ? node.counters.joins_by_bitmaps : node.counters.joins_by_look_up) |=
                JoinMask{1} << join;
        }
        rows_.start(std::move(condition));

        Filter::add_to(pipeline_, table.plan->row_conditions, context_);
        add_probes(pipeline_, sides, 0, context_);
        for (Expr* const tree : pg::items<Expr>(plan.outputs))
            outputs_.emplace_back(tree, context_);
    }

    // An output is computed only for a row that is asked for.
    bool next(Datum* values, bool* nulls) {
        Batch& batch = pipeline_.batch();
        if (row_ == batch.size()) {
            if (!pipeline_.next())
                return false;
            row_ = 0;
        }
        const pg::InContext current(context_->ecxt_per_tuple_memory);
        pg::call([&] {
            for (RowFunction& output : outputs_) {
                const NullableDatum value =
                    output([&](int column) { return batch.values(column).nullable_datum(row_); });
                *values++ = value.value;
                *nulls++ = value.isnull;
            }
        });
        ++row_;
        return true;
    }

  private:
    ExprContext* context_;
    ScannedRows rows_;
    Pipeline pipeline_;
    Vector<RowFunction> outputs_;
    std::size_t row_ = 0; // of the batch
};

RowSink::RowSink(NodeState& node, const ScanPlan& plan)
    : node_(node), plan_(plan), selected_(select_tables(node)) {}

RowSink::~RowSink() = default;

bool RowSink::next(Datum* values, bool* nulls) {
    while (!table_ || !table_->next(values, nulls)) {
        table_.reset();
        table_context_.reset();
        if (!selected_.empty() && upcoming_ == selected_.size()) {
            upcoming_ = 0;
            if (!next_parts(node_.sides.all()))
                selected_.clear();
        }
        if (selected_.empty())
            return false;
        const pg::InContext current(table_context_.get());
        table_ = pg::make<OfTable>(node_, plan_, node_.tables[selected_[upcoming_++]]);
    }
    return true;
}

} // namespace plwah::executor
