#include "cost/estimate/elements.h"

#include "query/filter/operand_choice.h"

extern "C" {
#include "optimizer/optimizer.h"
}

namespace plwah {

namespace {

struct FormulaShape {
    double keys = 0;
    bool has_range = false; // of keys, which may be most of the column's
    // The least and the greatest share of the rows that may need a recheck.
    Selectivity least_rechecked = 0;
    Selectivity most_rechecked = 0;
};

void count_keys(const Predicate& predicate, FormulaShape& shape) {
    using enum Predicate::Kind;
    pg::check_stack();
    shape.keys +=
        static_cast<double>(predicate.values.size()) + (predicate.kind == partial_match ? 1 : 0);
    shape.has_range = shape.has_range || predicate.kind == not_in || predicate.kind == below ||
                      predicate.kind == above;
    for (const Predicate& child : predicate.children)
        count_keys(child, shape);
}

// A class may find no key in a value, as in a pattern of two letters, or only common ones. The
// planner's statistics cannot show that, but the counts of the largest segment do.
void measure_rechecks(const IndexFile& index, const Predicate& predicate, FormulaShape& shape) {
    read_consistently(index, [&](const Manifest& manifest) {
        if (manifest.segments.empty())
            return;
        Counters counters;
        SegmentReader reader(
            index, *std::ranges::max_element(manifest.segments, {}, &SegmentEntry::rows), counters);
        const SegmentPredicate rechecked =
            resolve_rechecks(reader, predicate, 0, Rechecks::separate);
        const double rows = reader.segment().rows();
        shape.least_rechecked = expected_rows(reader.segment(), rechecked) / rows;
        shape.most_rechecked = rechecked.max_rows / rows;
    });
}

// Without its value, a test is taken to have one key. Most values of a well-behaved operator leave
// no row to recheck, whereas the negation of another leaves them all.
FormulaShape guess_shape(const IndexFile& index, const ElementTest& test, Selectivity having) {
    constexpr double share_of_inexact_values = 0.1;
    if (is_well_behaved(index, test))
        return {.keys = 1,
                .most_rechecked =
                    is_always_exact(index, test) ? 0 : having * share_of_inexact_values};
    return {.keys = 1, .least_rechecked = test.truth ? 0.0 : 1.0, .most_rechecked = 1};
}

FormulaShape shape_of(const IndexFile& index, const ElementTest& test, const Const& value) {
    FormulaShape shape;
    const Predicate predicate =
        make_element_test(index, test, {value.constvalue, value.constisnull});
    count_keys(predicate, shape);
    if (predicate.may_need_recheck())
        measure_rechecks(index, predicate, shape);
    return shape;
}

} // namespace

ElementCost cost_element_test(PlannerInfo* root, IndexOptInfo* index, const CostModel& model,
                              const MatchedTest& matched, Selectivity selectivity) {
    const Selectivity having = std::min(selectivity, 1 - selectivity);
    FormulaShape shape{.keys = 1};
    if (!index->hypothetical) {
        Node* const value = estimate_expression_value(root, matched.value);
        shape = with_index_file(index, [&](const IndexFile& file) {
            return IsA(value, Const) ? shape_of(file, matched.test, *castNode(Const, value))
                                     : guess_shape(file, matched.test, having);
        });
    }
    const Attribute attribute = matched.test.comparison.attribute;
    return {.ranks = model.look_up(shape.keys),
            .bitmaps = shape.has_range ? model.size_of_keys(attribute, 1)
                                       : model.size_of_elements(attribute, shape.keys, having),
            .rechecked = std::min(std::max(having, shape.least_rechecked), shape.most_rechecked)};
}

} // namespace plwah
