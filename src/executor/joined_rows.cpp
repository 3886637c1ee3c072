// A PlwahScan that joins, in the executor.
#include "executor/condition.h"
#include "executor/nodes.h"
#include "executor/explain.h"
#include "planner/scan/join_scan_plan.h"
#include "planner/scan/plan.h"
#include "query/join/key_filters.h"
#include "query/join/row_join.h"
#include "query/scan/match_scan.h"

extern "C" {
#include "access/tableam.h"
#include "executor/executor.h"
#include "pgstat.h"
#include "utils/memutils.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

// One source's rows, joined to the batches that the sides have in memory.
class JoinedSource {
  public:
    JoinedSource(NodeState& node, std::span<Side* const> sides, Sources::Selected source)
        : table_(static_cast<Relation>(list_nth(node.tables, source.position))),
          columns_(pg::unpack<ScanColumn>(list_nth(source.planned, source_own_columns))),
          matches_(table_, static_cast<Relation>(list_nth(node.indexes, source.position)),
                   node.scan.ss.ps.state->es_snapshot, nullptr, node.counters),
          join_(sides, intVal(list_nth(source.planned, source_column_count)),
                source_field(source.planned, source_conditions),
                plan_field(castNode(CustomScan, node.scan.ss.ps.plan), join_scan_outputs),
                node.scan.ss.ps.ps_ExprContext) {
        Predicate condition = Predicate::constant(true);
        condition.children.push_back(make_predicate(
            matches_.index(), pg::unpack<Step>(list_nth(source.planned, source_steps)), node));
        KeyFilters filters(matches_.index(), sides,
                           pg::unpack<JoinFilter>(list_nth(source.planned, source_join_filters)));
        for (std::size_t join = 0; join < sides.size(); ++join) {
            const Predicate* const filter = filters.predicate(join);
            if (filter != nullptr)
                condition.children.push_back(*filter);
            (filter != nullptr ? node.counters.joins_by_bitmaps : node.counters.joins_by_look_up) |=
                JoinMask{1} << join;
        }
        matches_.start(std::move(condition), no_recheck);

        for (const ScanColumn& column : columns_)
            attributes_.push_back(column.in_index);
        if (intVal(list_nth(source.planned, source_is_index_only)) != 0)
            matches_.allow_index_only(attributes_);
        slot_ = pg::call([&] { return table_slot_create(table_, nullptr); });
    }

    ~JoinedSource() {
        if (!pg::error_in_flight())
            pg::release([&] { ExecDropSingleTupleTableSlot(slot_); });
    }
    JoinedSource(const JoinedSource&) = delete;
    JoinedSource& operator=(const JoinedSource&) = delete;

    // The row's values may lie in `row_context`.
    bool next(TupleTableSlot* row, MemoryContext row_context) {
        for (bool is_new = false;; is_new = true) {
            if (pg::call([&] { return join_next(is_new, row, row_context); }))
                return true;
            if (!matches_.next())
                return false;
        }
    }

  private:
    // These two may ereport.
    bool join_next(bool is_new, TupleTableSlot* row, MemoryContext row_context) {
        if (is_new)
            start_row();
        MemoryContext caller = MemoryContextSwitchTo(row_context);
        const bool found = join_.next(row->tts_values, row->tts_isnull);
        MemoryContextSwitchTo(caller);
        return found;
    }

    void start_row() {
        CHECK_FOR_INTERRUPTS();
        if (matches_.tuple() == nullptr) {
            for (std::size_t at = 0; at < columns_.size(); ++at)
                join_.column(columns_[at].column) = matches_.values()[at];
        } else {
            pgstat_count_heap_fetch(table_);
            ExecStoreBufferHeapTuple(matches_.tuple(), slot_, matches_.buffer());
            for (const ScanColumn& column : columns_) {
                NullableDatum& value = join_.column(column.column);
                value.value = slot_getattr(slot_, column.in_table, &value.isnull);
            }
        }
        join_.start();
    }

    Relation table_;
    std::span<const ScanColumn> columns_;
    Vector<Attribute> attributes_;
    MatchScan matches_;
    RowJoin join_;
    TupleTableSlot* slot_ = nullptr;
};

// Goes through the sources, once for each combination of the sides' batches.
class JoinedRows {
  public:
    JoinedRows(NodeState& node, Sources& sources)
        : node_(node), selected_(sources.select(node)), sides_(sources.sides()) {}

    bool next(TupleTableSlot* row) {
        while (!source_ ||
               !source_->next(row, node_.scan.ss.ps.ps_ExprContext->ecxt_per_tuple_memory)) {
            source_.reset();
            source_context_.reset();
            if (!selected_.empty() && upcoming_ == selected_.size()) {
                upcoming_ = 0;
                if (!next_batches(sides_))
                    selected_.clear();
            }
            if (selected_.empty())
                return false;
            const pg::InContext current(source_context_.get());
            source_ = pg::make<JoinedSource>(node_, sides_, selected_[upcoming_++]);
        }
        return true;
    }

  private:
    NodeState& node_;
    Vector<Sources::Selected> selected_;
    std::span<Side* const> sides_;
    std::size_t upcoming_ = 0;
    pg::Context source_context_{"plwah source"};
    pg::Owned<JoinedSource> source_;
};

struct JoinScanNode {
    NodeState node;
    Sources sources;
    JoinedRows* rows; // in the run context, from the first row on
};

JoinScanNode& join_scan_of(CustomScanState* state) {
    return *reinterpret_cast<JoinScanNode*>(state);
}

void begin_join_scan(CustomScanState* state, EState* executor, int flags) {
    JoinScanNode& scan = join_scan_of(state);
    begin_node(scan.node, castNode(CustomScan, state->ss.ps.plan)->custom_exprs);
    scan.sources.begin(scan.node, executor, flags);
}

// Not ExecScan: inside a recheck for a concurrent update, that looks for a locked row of the node's
// own, and this one has none.
TupleTableSlot* exec_join_scan(CustomScanState* state) {
    JoinScanNode& scan = join_scan_of(state);
    PlanState& plan = state->ss.ps;
    ResetExprContext(plan.ps_ExprContext);
    TupleTableSlot* const row = ExecClearTuple(state->ss.ss_ScanTupleSlot);
    const bool found = pg::entry([&] {
        if (scan.rows == nullptr) {
            const pg::InContext current(scan.node.run_context);
            scan.rows = pg::make<JoinedRows>(scan.node, scan.sources).release();
        }
        return scan.rows->next(row);
    });
    if (!found)
        return nullptr;
    row->tts_isnull[row->tts_tupleDescriptor->natts - 1] = true;
    plan.ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(row);
    return plan.ps_ProjInfo != nullptr ? ExecProject(plan.ps_ProjInfo) : row;
}

void stop_rows(JoinScanNode& scan) {
    ExecClearTuple(scan.node.scan.ss.ss_ScanTupleSlot);
    pg::entry([&] { pg::Owned<JoinedRows>(std::exchange(scan.rows, nullptr)).reset(); });
    MemoryContextReset(scan.node.run_context);
}

const CustomExecMethods join_scan_exec_methods = {
    .CustomName = scan_name,
    .BeginCustomScan = begin_join_scan,
    .ExecCustomScan = exec_join_scan,
    .EndCustomScan =
        [](CustomScanState* state) {
            JoinScanNode& scan = join_scan_of(state);
            stop_rows(scan);
            scan.sources.end(scan.node);
        },
    .ReScanCustomScan =
        [](CustomScanState* state) {
            JoinScanNode& scan = join_scan_of(state);
            stop_rows(scan);
            scan.sources.rescan(scan.node);
        },
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan = nullptr,
    .InitializeDSMCustomScan = nullptr,
    .ReInitializeDSMCustomScan = nullptr,
    .InitializeWorkerCustomScan = nullptr,
    .ShutdownCustomScan = nullptr,
    .ExplainCustomScan =
        [](CustomScanState* state, List* ancestors, ExplainState* explain) {
            const JoinScanNode& scan = join_scan_of(state);
            SourceExplainer(scan.node, ancestors, explain).show(scan.sources);
        },
};

} // namespace

Node* make_join_scan_state() {
    return make_node_state(sizeof(JoinScanNode), join_scan_exec_methods);
}

} // namespace plwah::executor
