#include "executor/condition.h"

#include "pg/computing.h"
#include "pg/time_zone.h"
#include "query/source/match_scan.h"
#include "query/vector/values.h"

extern "C" {
#include "access/table.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
}

namespace plwah::executor {

using namespace planner;

namespace {

class PredicateMaker {
  public:
    PredicateMaker(const IndexFile& index, std::span<const Step> steps, NodeState& node,
                   const Predicate* within)
        : index_(index), steps_(steps), node_(node), context_(node.context()), within_(within) {}

    Predicate make() {
        pg::check_stack();
        const Step& step = steps_[position_++];
        switch (step.kind) {
        case Step::Kind::all_of:
        case Step::Kind::any_of:
            return make_junction(step);
        case Step::Kind::complement:
            return Predicate::complement_of(make());
        case Step::Kind::implied:
            return make_implied();
        case Step::Kind::is_null:
            return Predicate::null_test(step.comparison.attribute, step.truth);
        case Step::Kind::column_is:
            return Predicate::compare(index_, step.comparison, {BoolGetDatum(step.truth), false});
        case Step::Kind::filter:
            filters_.push_back(state_of(step));
            return Predicate::constant(true);
        default:
            // If no row reaches a test, its outcome makes no difference.
            const std::optional<NullableDatum> value = value_of(step);
            return value ? make_test(step, *value) : Predicate::constant(false);
        }
    }

  private:
    Predicate make_implied() {
        is_implied_ = true;
        const std::size_t skipped_before = skipped_values_;
        Predicate implied = make();
        is_implied_ = false;
        return skipped_values_ == skipped_before && pg::is_regular_zone(session_timezone)
                   ? std::move(implied)
                   : Predicate::constant(true);
    }

    Predicate make_test(const Step& step, NullableDatum value) const {
        const Comparison& comparison = step.comparison;
        switch (step.kind) {
        case Step::Kind::compare_any:
            return Predicate::compare_array(index_, comparison, Quantifier::any, value);
        case Step::Kind::compare_all:
            return Predicate::compare_array(index_, comparison, Quantifier::all, value);
        case Step::Kind::elements:
            return make_element_test(index_, {comparison, step.form, step.truth, is_implied_},
                                     value);
        case Step::Kind::value_is:
            return Predicate::constant(!value.isnull && DatumGetBool(value.value) == step.truth);
        default:
            return step.kind == Step::Kind::not_distinct && value.isnull
                       ? Predicate::null_test(comparison.attribute, true)
                       : Predicate::compare(index_, comparison, value);
        }
    }

    // Stops at an operand that decides the result for every row, as the executor would: in
    // `$1 = 0 OR a = 10 / $1` the division must not happen.
    Predicate make_junction(const Step& step) {
        Predicate junction = Predicate::constant(step.kind == Step::Kind::all_of);
        for (int left = step.operands; left-- > 0;) {
            open_junctions_.push_back(&junction);
            Predicate operand = make();
            open_junctions_.pop_back();
            if (!operand.is_constant()) {
                junction.children.push_back(std::move(operand));
            } else if (operand.kind != junction.kind) {
                while (left > 0)
                    left += steps_[position_++].operands - 1;
                return operand;
            }
        }
        return junction;
    }

    ExprState* state_of(const Step& step) const {
        return static_cast<ExprState*>(list_nth(node_.values, step.value));
    }

    // Nothing if it is not needed. Looking for a row takes far longer than computing most values,
    // so where an error can be dropped, the search waits until there has been one.
    std::optional<NullableDatum> value_of(const Step& step) {
        ExprState* const state = state_of(step);
        NullableDatum result{};
        const auto evaluate = [&] {
            result.value = ExecEvalExprSwitchContext(state, context_, &result.isnull);
        };
        if (step.risk != Risk::contained || !pg::try_to_compute(evaluate)) {
            if (step.risk != Risk::none && (is_implied_ || !is_reached(step))) {
                ++skipped_values_;
                node_.skipped_value = true;
                return std::nullopt;
            }
            pg::call(evaluate);
        }
        // The scan outlasts whatever an expression's result points to.
        if (!result.isnull) {
            const TypeStorage type = TypeStorage::of(
                pg::call([&] { return exprType(reinterpret_cast<Node*>(state->expr)); }));
            result.value = pg::call([&] { return type.plain_copy(result.value); });
        }
        return result;
    }

    bool is_reached(const Step& step) {
        if (list_member_ptr(node_.reached_steps, &step))
            return true;
        if (list_member_ptr(node_.unreached_steps, &step))
            return false;
        const bool reached = find_reaching_row();
        // A fixed value that has been computed once can be computed again, needed or not.
        if (step.fixed_reach || (reached && step.fixed_value)) {
            const pg::InContext lasting(context_->ecxt_per_query_memory);
            List*& known = reached ? node_.reached_steps : node_.unreached_steps;
            pg::call([&] { known = lappend(known, const_cast<Step*>(&step)); });
        }
        return reached;
    }

    // A row reaches the current step if, in each AND around it, the operands before it are true,
    // and in each OR they are not.
    bool find_reaching_row() const {
        const pg::ScratchContext scratch("plwah reach");
        Predicate reach = Predicate::constant(true);
        for (const Predicate* const junction : open_junctions_)
            if (!junction->is_constant())
                reach.children.push_back(junction->kind == Predicate::Kind::all_of
                                             ? *junction
                                             : Predicate::complement_of(*junction));
        if (within_ != nullptr) {
            if (reach.is_constant())
                return true;
            reach.children.push_back(*within_);
        }

        Relation table =
            pg::call([&] { return table_open(index_.relation()->rd_index->indrelid, NoLock); });
        const bool found = has_row(table, std::move(reach));
        pg::call([&] { table_close(table, NoLock); });
        return found;
    }

    bool has_row(Relation table, Predicate predicate) const {
        Snapshot snapshot = context_->ecxt_estate->es_snapshot;
        MatchScan rows(table, index_.relation(), snapshot, nullptr, node_.counters);
        rows.start(std::move(predicate), no_recheck);
        while (rows.next())
            if (filters_.empty() ||
                pg::call([&] { return passes_filters(rows.tuple(), rows.buffer()); }))
                return true;
        return false;
    }

    // Only PlwahScan has filters, and its slot is not in use yet. May ereport.
    bool passes_filters(HeapTuple row, Buffer buffer) const {
        context_->ecxt_scantuple =
            ExecStoreBufferHeapTuple(row, node_.scan.ss.ss_ScanTupleSlot, buffer);
        const bool passes = std::ranges::all_of(filters_, [&](ExprState* filter) {
            bool is_null;
            const Datum result = ExecEvalExprSwitchContext(filter, context_, &is_null);
            return !is_null && DatumGetBool(result);
        });
        ExecClearTuple(context_->ecxt_scantuple);
        ResetExprContext(context_);
        return passes;
    }

    const IndexFile& index_;
    std::span<const Step> steps_;
    NodeState& node_;
    ExprContext* context_;
    const Predicate* within_;
    std::size_t position_ = 0;
    bool is_implied_ = false; // the current step
    std::size_t skipped_values_ = 0;
    Vector<const Predicate*> open_junctions_; // around the current step, with their operands so far
    Vector<ExprState*> filters_;              // before the current step
};

} // namespace

Predicate make_predicate(const IndexFile& index, Condition condition, NodeState& node,
                         const Predicate* within) {
    return PredicateMaker(index, condition.steps, node, within).make();
}

} // namespace plwah::executor
