#include "query/filter/operand_choice.h"

#include "cost/work_time.h"
#include "query/filter/value_filter.h"
#include "query/predicate/read_plan.h"

namespace plwah {

namespace {

constexpr double time_to_fetch_row = 2500;
constexpr double time_to_recheck_row = 20;

// The bitmaps of an operand with fewer rows than this take microseconds, which nothing can improve.
constexpr Row min_tested_operand_rows = 4096;

struct OperandWork {
    AttributeMask attributes = 0;
    double bitmaps = 0;
    double by_bitmaps = 0; // nanoseconds
    double by_values = 0;  // the same, with bitmaps for the columns where those are quicker
};

void add_operand_work(SegmentReader& reader, const Selection& operand, double rows_left,
                      OperandWork& total) {
    pg::check_stack();
    for (const Selection& child : operand.children)
        add_operand_work(reader, child, rows_left, total);
    if (!operand.has_ranks())
        return;
    const Segment& segment = reader.segment();
    const ReadPlanSize size =
        size_of(reader, operand.attribute, cheapest_read_plan(reader, operand));
    // Of each bitmap, at most one piece is read for each row that is left.
    const double share = std::min(size.bitmaps * rows_left * page_capacity / (size.bytes + 1), 1.0);
    const double by_bitmaps =
        time_to_combine(size.bitmaps, size.bytes * share, segment.rows() * share);
    total.attributes |= mask_of(operand.attribute);
    total.bitmaps += size.bitmaps;
    total.by_bitmaps += by_bitmaps;
    total.by_values +=
        !operand.is_of_elements() && segment.summary().attribute(operand.attribute).has_row_values()
            ? std::min(time_by_values(segment, operand, rows_left), by_bitmaps)
            : by_bitmaps;
}

double share_of_rows(const Segment& segment, const Selection& operand) {
    return static_cast<double>(operand.max_rows) / segment.rows();
}

} // namespace

double time_by_recheck(double rows, double passing_share, Recheck recheck) {
    const double extra_fetches = rows * (recheck.fetches_matches ? 1 - passing_share : 1);
    return extra_fetches * time_to_fetch_row + rows * time_to_recheck_row;
}

double time_to_apply(SegmentReader& reader, const Selection& operand, double rows_left) {
    OperandWork work;
    add_operand_work(reader, operand, rows_left, work);
    return work.by_values;
}

double time_to_select(SegmentReader& reader, const Selection& selection) {
    double rows_left = reader.segment().rows();
    if (selection.kind != Selection::Kind::all_of)
        return time_to_apply(reader, selection, rows_left);
    double time = 0;
    for (const Selection& operand : selection.children) {
        time += time_to_apply(reader, operand, std::max(rows_left, 1.0));
        rows_left *= share_of_rows(reader.segment(), operand);
    }
    return time;
}

double expected_rows(const Segment& segment, const Selection& selection) {
    if (selection.kind != Selection::Kind::all_of)
        return selection.max_rows;
    double rows = segment.rows();
    for (const Selection& operand : selection.children)
        rows *= share_of_rows(segment, operand);
    return std::max(rows, 1.0);
}

Method choose_method(SegmentReader& reader, const Selection& operand, double rows_left,
                     Recheck recheck) {
    // An INCLUDE column has no bitmaps. It is an operand only to find its oversized key.
    if (operand.kind == Selection::Kind::keys &&
        reader.segment().index().is_included(operand.attribute))
        return Method::row_values;
    if (operand.max_rows < min_tested_operand_rows)
        return Method::bitmaps;
    OperandWork work;
    add_operand_work(reader, operand, rows_left, work);
    // An AND or an OR takes more passes over its rows by their values than by bitmaps.
    if (work.by_values < work.by_bitmaps / (operand.is_junction() ? 2 : 1))
        return Method::row_values;
    // A single bitmap already costs in proportion to the rows that are left.
    if (work.bitmaps <= 1 || (work.attributes & ~recheck.attributes) != 0)
        return Method::bitmaps;
    // A recheck would let in the rows that have been set aside, and they would come twice.
    if ((work.attributes & reader.segment().oversized()) != 0)
        return Method::bitmaps;
    const double passing = operand.is_counted() ? share_of_rows(reader.segment(), operand) : 0;
    return time_by_recheck(rows_left, passing, recheck) < work.by_bitmaps ? Method::recheck
                                                                          : Method::bitmaps;
}

bool expects_recheck(SegmentReader& reader, const Selection& selection, Recheck recheck) {
    if (selection.kind != Selection::Kind::all_of)
        return false;
    // Where there are row values, they do what a recheck would, without the heap.
    if (reader.segment().summary().attribute(0).has_row_values())
        return false;
    double rows_left = selection.children.front().max_rows;
    for (const Selection& operand : std::span(selection.children).subspan(1)) {
        if (choose_method(reader, operand, std::max(rows_left, 1.0), recheck) == Method::recheck)
            return true;
        rows_left *= share_of_rows(reader.segment(), operand);
    }
    return false;
}

} // namespace plwah
