#include "query/filter/operand_choice.h"

#include "query/predicate/read_plan.h"

namespace plwah {

namespace {

void add_tests(SegmentReader& reader, const SegmentPredicate& operand, OperandWork& work) {
    pg::check_stack();
    for (const SegmentPredicate& child : operand.children)
        add_tests(reader, child, work);
    if (operand.has_ranks())
        work.add(operand.attribute, reader.segment().summary().attribute(operand.attribute),
                 size_of(reader, operand.attribute, cheapest_read_plan(reader, operand)),
                 operand.ranks.ranges().size());
}

OperandWork work_of(SegmentReader& reader, const SegmentPredicate& operand, double rows_left) {
    OperandWork work{static_cast<double>(reader.segment().rows()), rows_left};
    add_tests(reader, operand, work);
    return work;
}

double share_of_rows(const Segment& segment, const SegmentPredicate& operand) {
    return static_cast<double>(operand.max_rows) / segment.rows();
}

} // namespace

double time_to_apply(SegmentReader& reader, const SegmentPredicate& operand, double rows_left) {
    return work_of(reader, operand, rows_left).by_values;
}

double time_to_select(SegmentReader& reader, const SegmentPredicate& resolved) {
    double rows_left = reader.segment().rows();
    if (resolved.kind != SegmentPredicate::Kind::all_of)
        return time_to_apply(reader, resolved, rows_left);
    double time = 0;
    for (const SegmentPredicate& operand : resolved.children) {
        time += time_to_apply(reader, operand, std::max(rows_left, 1.0));
        rows_left *= share_of_rows(reader.segment(), operand);
    }
    return time;
}

double expected_rows(const Segment& segment, const SegmentPredicate& resolved) {
    if (resolved.kind != SegmentPredicate::Kind::all_of)
        return resolved.max_rows;
    double rows = segment.rows();
    for (const SegmentPredicate& operand : resolved.children)
        rows *= share_of_rows(segment, operand);
    return std::max(rows, 1.0);
}

Method choose_method(SegmentReader& reader, const SegmentPredicate& operand, double rows_left,
                     Recheck recheck) {
    // An INCLUDE column has no bitmaps. It is an operand only to find its oversized key.
    if (operand.kind == SegmentPredicate::Kind::keys &&
        reader.segment().index().is_included(operand.attribute))
        return Method::row_values;
    // A recheck would let in the rows that are rechecked separately, and they would come twice.
    recheck.attributes &= ~reader.segment().oversized();
    return choose_method(
        {static_cast<double>(operand.max_rows), operand.is_counted(), operand.is_junction()},
        recheck, [&] { return work_of(reader, operand, rows_left); });
}

bool expects_recheck(SegmentReader& reader, const SegmentPredicate& resolved, Recheck recheck) {
    if (resolved.kind != SegmentPredicate::Kind::all_of)
        return false;
    // Where there are row values, they do what a recheck would, without the heap.
    if (reader.segment().summary().attribute(0).has_row_values())
        return false;
    double rows_left = resolved.children.front().max_rows;
    for (const SegmentPredicate& operand : std::span(resolved.children).subspan(1)) {
        if (choose_method(reader, operand, std::max(rows_left, 1.0), recheck) == Method::recheck)
            return true;
        rows_left *= share_of_rows(reader.segment(), operand);
    }
    return false;
}

} // namespace plwah
