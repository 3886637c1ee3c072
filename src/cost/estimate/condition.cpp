// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "cost/estimate/condition.h"

#include "cost/estimate/elements.h"
#include "pg/list.h"
#include "pg/plan/planning.h"

extern "C" {
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
}

namespace plwah {

namespace {

// Adds up the operands of the condition's AND, as the evaluator will see them: the clauses that
// test one column alone become a single set of keys, and in the others each test reads its own.
class ConditionEstimate {
  public:
    ConditionEstimate(PlannerInfo* root, IndexOptInfo* index, const CostModel& model, double loops)
        : root_(root), index_(index), model_(model), loops_(loops) {}

    void add_clause(List* tests) {
        AttributeMask attributes = 0;
        AttributeMask of_elements = 0;
        for (const ColumnTest* const test : pg::items<ColumnTest>(tests)) {
            attributes |= mask_of(test->attribute);
            if (has_elements(index_, test->attribute))
                of_elements |= mask_of(test->attribute);
            else
                cost_.ranks += model_.look_up(value_count(test->expression));
            if (!IsA(test->expression, NullTest))
                compared_ |= mask_of(test->attribute);
        }
        cost_.attributes |= attributes;

        const auto& first = *static_cast<ColumnTest*>(linitial(tests));
        if (attributes == mask_of(first.attribute) && of_elements == 0) {
            by_column_[first.attribute] = lappend(by_column_[first.attribute], first.clause);
            return;
        }
        Operand operand{.selectivity = selectivity_of(list_make1(first.clause))};
        Selectivity rechecked = 0;
        for (const ColumnTest* const test : pg::items<ColumnTest>(tests)) {
            // The estimate for a whole clause is cached, and one for an array or a tsvector is
            // slow.
            const Selectivity share = list_length(tests) == 1
                                          ? operand.selectivity
                                          : selectivity_of(list_make1(test->expression));
            if ((of_elements & mask_of(test->attribute)) == 0) {
                operand.add({test->attribute, share, model_.size_of_range(test->attribute, share)});
                continue;
            }
            const ElementCost own = cost_of_elements(*test, share);
            cost_.ranks += own.ranks;
            operand.add({test->attribute, share, own.bitmaps});
            rechecked = std::min(rechecked + own.rechecked, 1.0);
        }
        rechecks_per_match_ = std::max(rechecks_per_match_, rechecked * index_->rel->tuples /
                                                                rows_of(operand.selectivity));
        add_operand(operand);
    }

    ConditionCost finish(List* clauses) {
        for (int column = 0; column < index_->nkeycolumns; ++column) {
            if (by_column_[column] == NIL)
                continue;
            const Selectivity share = selectivity_of(by_column_[column]);
            cost_.excluded[column] = 1 - share;
            Operand operand{.selectivity = share,
                            .extent = heap_extent(root_, index_, column, share)};
            operand.add(
                {static_cast<Attribute>(column), share, model_.size_of_range(column, share)});
            add_operand(operand);
        }
        cost_.selectivity = selectivity_of(add_predicate_to_index_quals(index_, clauses));
        for (AttributeMask rest = compared_; rest != 0; rest &= rest - 1)
            cost_.ranks += fetch_oversized(std::countr_zero(rest));

        list_sort(operands_, [](const ListCell* a, const ListCell* b) {
            const Selectivity first = static_cast<Operand*>(lfirst(a))->selectivity;
            const Selectivity second = static_cast<Operand*>(lfirst(b))->selectivity;
            return first < second ? -1 : first > second ? 1 : 0;
        });
        cost_operands();
        const Operand narrowest =
            operands_ != NIL ? *static_cast<Operand*>(linitial(operands_)) : Operand{};
        cost_.fetch = fetch(cost_.selectivity, cost_.extent);
        cost_.rival_fetch = fetch(narrowest.selectivity, narrowest.extent);
        cost_.narrowing = cost_.bitmaps - narrowest.bitmaps;
        cost_.scan = cost_scan(narrowest);
        if (rechecks_per_match_ > 0)
            add_rechecks(clauses);
        return cost_;
    }

  private:
    struct Read {
        Attribute attribute;
        Selectivity share;
        ReadSize size;
    };

    struct Operand {
        Selectivity selectivity = 1;
        double extent = 1;
        List* reads = NIL; // of Read
        Cost bitmaps = 0;

        void add(const Read& read) {
            reads = lappend(reads, new (palloc(sizeof(Read))) Read(read));
        }
    };

    // The other test of such a column is that for NULL.
    ElementCost cost_of_elements(const ColumnTest& test, Selectivity share) const {
        const std::optional<MatchedTest> matched =
            find_element_test(index_, bare(test.expression), test.truth);
        return matched ? cost_element_test(root_, index_, model_, *matched, share)
                       : ElementCost{.bitmaps = model_.size_of_elements(
                                         test.attribute, 1, std::min(share, 1 - share))};
    }

    // A scan rechecks rows as it fetches them. Any other plan rechecks them separately, which
    // makes a record of each.
    void add_rechecks(List* clauses) {
        constexpr double time_to_recheck_row = 300;
        const Selectivity rechecked = std::min(cost_.selectivity * rechecks_per_match_, 1.0);
        QualCost recheck;
        cost_qual_eval(&recheck, clauses, root_);
        const FetchCost separate = fetch(rechecked, cost_.extent);
        cost_.ranks +=
            separate.pages + separate.rows +
            rows_of(rechecked) * (recheck.per_tuple + CostModel::of_time(time_to_recheck_row));
        cost_.scan.fetched = std::max(cost_.scan.fetched, rechecked);
        cost_.scan.pages = fetch(cost_.scan.fetched, cost_.extent).pages;
        cost_.scan.recheck = rows_of(cost_.scan.fetched) * recheck.per_tuple;
    }

    // Only the clauses on other columns can rule such a row out.
    Cost fetch_oversized(Attribute attribute) const {
        Selectivity share = 1;
        for (int column = 0; column < index_->nkeycolumns; ++column)
            share *= column != attribute ? 1 - cost_.excluded[column] : 1;
        return model_.fetch_oversized(attribute, rows_of(share));
    }

    void add_operand(const Operand& operand) {
        cost_.extent = std::min(cost_.extent, operand.extent);
        operands_ = lappend(operands_, new (palloc(sizeof(Operand))) Operand(operand));
    }

    // What the executor will do with a list of Read, when so many of the table's rows are left.
    Method method_for(List* reads, Selectivity share, double rows_left, Recheck recheck) const {
        const bool is_junction = list_length(reads) > 1;
        return choose_method(
            {share * model_.segment_rows(), !is_junction, is_junction}, recheck, [&] {
                OperandWork work{model_.segment_rows(), rows_left / model_.scale()};
                for (const Read* const read : pg::items<Read>(reads))
                    work.add(read->attribute, model_.column(read->attribute), read->size, 1);
                return work;
            });
    }

    // Bitmaps are charged for as if they came from disk, and planes as if they were cached. Where
    // the executor finds the bitmaps quicker, that must not make them the dearer of the two.
    Cost cost_read(Read* read, double rows) const {
        const Cost by_values = model_.test_values(read->attribute, rows);
        return method_for(list_make1(read), read->share, rows, no_recheck) == Method::row_values
                   ? by_values
                   : std::min(model_.read_bitmaps(read->size), by_values);
    }

    void cost_operands() {
        double rows_left = rows_of(1);
        for (Operand* const operand : pg::items<Operand>(operands_)) {
            const double passes = list_length(operand->reads) > 1 ? passes_for_junction : 1;
            for (Read* const read : pg::items<Read>(operand->reads))
                operand->bitmaps += cost_read(read, std::min(rows_left * passes, rows_of(1)));
            cost_.bitmaps += operand->bitmaps;
            rows_left = clamp_row_est(rows_left * operand->selectivity);
        }
    }

    ScanCost cost_scan(const Operand& narrowest) const {
        const Recheck recheck = model_.has_row_values(0) ? no_recheck : Recheck{};
        double rows_left = rows_of(narrowest.selectivity);
        Selectivity rechecked = 1;
        Cost narrowing = 0;
        for (const Operand* const operand : pg::items<Operand>(list_copy_tail(operands_, 1))) {
            if (method_for(operand->reads, operand->selectivity, rows_left, recheck) ==
                Method::recheck) {
                rechecked *= operand->selectivity;
            } else {
                narrowing += operand->bitmaps;
                rows_left = clamp_row_est(rows_left * operand->selectivity);
            }
        }
        const Selectivity fetched =
            rechecked > 0 ? std::min(cost_.selectivity / rechecked, narrowest.selectivity)
                          : narrowest.selectivity;
        const FetchCost heap = fetch(fetched, cost_.extent);
        return {.search = cost_.ranks + narrowest.bitmaps + narrowing +
                          (cost_.rival_fetch - heap).surcharge(narrowing),
                .fetched = fetched,
                .pages = heap.pages};
    }

    double rows_of(Selectivity share) const { return clamp_row_est(share * index_->rel->tuples); }

    FetchCost fetch(Selectivity share, double extent) const {
        return cost_fetch(root_, index_, rows_of(share), std::max<double>(index_->rel->pages, 1),
                          extent, loops_);
    }

    Selectivity selectivity_of(List* clauses) const {
        return clauselist_selectivity(root_, clauses, static_cast<int>(index_->rel->relid),
                                      JOIN_INNER, nullptr);
    }

    static Node* bare(Node* test) {
        return IsA(test, RestrictInfo)
                   ? reinterpret_cast<Node*>(castNode(RestrictInfo, test)->clause)
                   : test;
    }

    double value_count(Node* test) const {
        return pg::estimate_value_count(root_, reinterpret_cast<Expr*>(bare(test)));
    }

    PlannerInfo* root_;
    IndexOptInfo* index_;
    const CostModel& model_;
    double loops_;
    ConditionCost cost_;
    AttributeMask compared_ = 0;
    double rechecks_per_match_ = 0;
    List* operands_ = NIL;
    List* by_column_[max_attributes] = {};
};

} // namespace

Cost ConditionCost::surcharge(const FetchCost& checks, Cost work, bool with_narrowing) const {
    const Cost bitmaps_read = with_narrowing ? narrowing : 0;
    return std::max((fetch - checks).surcharge(work) +
                        (rival_fetch - fetch).surcharge(bitmaps_read),
                    (rival_fetch - checks).surcharge(work + bitmaps_read));
}

bool combines_joins(const PlannerInfo* root, const RelOptInfo* table,
                    const ParamPathInfo* parameters) {
    if (parameters == nullptr || root->rowMarks != NIL ||
        bms_membership(parameters->ppi_req_outer) != BMS_MULTIPLE)
        return false;
    const Bitmapset* const outer = bms_difference(parameters->ppi_req_outer, table->lateral_relids);
    for (const RestrictInfo* const clause : pg::items<RestrictInfo>(parameters->ppi_clauses))
        if (bms_is_subset(outer, clause->required_relids))
            return false;
    return !bms_is_empty(outer);
}

ConditionCost cost_condition(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                             List* clauses, List* tests, double loops) {
    ConditionEstimate estimate(root, index, model, loops);
    List* of_clause = NIL;
    for (ColumnTest* const test : pg::items<ColumnTest>(tests)) {
        if (of_clause != NIL && static_cast<ColumnTest*>(llast(of_clause))->clause != test->clause)
            estimate.add_clause(std::exchange(of_clause, NIL));
        of_clause = lappend(of_clause, test);
    }
    if (of_clause != NIL)
        estimate.add_clause(of_clause);
    return estimate.finish(clauses);
}

} // namespace plwah
