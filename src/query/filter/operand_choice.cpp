#include "query/filter/operand_choice.h"

#include "query/selection/read_plan.h"

extern "C" {
#include "optimizer/optimizer.h"
}

namespace plwah {

namespace {

// Work in units of cpu_operator_cost.
constexpr double operators_per_bitmap = 4;
constexpr double operators_per_bitmap_byte = 0.05;

// A recheck makes the heap part of a query that might have done without it. That is not worth it
// for an operand with fewer rows than this, whose bitmaps take microseconds.
constexpr Row min_rechecked_operand_rows = 4096;

struct OperandSize {
    AttributeMask attributes = 0;
    double bitmaps = 0;
    double bytes = 0;
};

void add_operand_size(SegmentReader& reader, const Selection& operand, double rows_left,
                      OperandSize& total) {
    pg::check_stack();
    for (const Selection& child : operand.children)
        add_operand_size(reader, child, rows_left, total);
    if (operand.kind != Selection::Kind::keys)
        return;
    const ReadPlanSize size = size_of(reader, operand.attribute,
                                      cheapest_read_plan(reader, operand.attribute, operand.ranks));
    total.attributes |= mask_of(operand.attribute);
    total.bitmaps += size.bitmaps;
    // Of each bitmap, at most one piece is read for each row that is left.
    total.bytes += std::min(size.bytes, size.bitmaps * rows_left * page_capacity);
}

// Probes that repeat find the heap as well cached as the index, so all pages cost the same here.
double cost_of_bitmaps(const OperandSize& size) {
    return size.bytes / page_capacity * seq_page_cost +
           (size.bitmaps * operators_per_bitmap + size.bytes * operators_per_bitmap_byte) *
               cpu_operator_cost;
}

double share_of_rows(const Segment& segment, const Selection& operand) {
    return static_cast<double>(operand.most_rows) / segment.rows();
}

} // namespace

double cost_of_recheck(double rows, double passing_share, Recheck recheck) {
    const double extra_fetches = rows * (recheck.fetches_matches ? 1 - passing_share : 1);
    return extra_fetches * seq_page_cost + rows * cpu_tuple_cost;
}

Method choose_method(SegmentReader& reader, const Selection& operand, double rows_left,
                     Recheck recheck) {
    if (operand.most_rows < min_rechecked_operand_rows)
        return Method::bitmaps;
    OperandSize size;
    add_operand_size(reader, operand, rows_left, size);
    // A single bitmap already costs in proportion to the rows that are left.
    if (size.bitmaps <= 1 || (size.attributes & ~recheck.attributes) != 0)
        return Method::bitmaps;
    // The rows of an AND or an OR are known only by an upper bound.
    const double passing = operand.is_junction() ? 0 : share_of_rows(reader.segment(), operand);
    return cost_of_recheck(rows_left, passing, recheck) < cost_of_bitmaps(size) ? Method::recheck
                                                                                : Method::bitmaps;
}

bool expects_recheck(SegmentReader& reader, const Selection& selection, Recheck recheck) {
    if (selection.kind != Selection::Kind::all_of)
        return false;
    double rows_left = selection.children.front().most_rows;
    for (const Selection& operand : std::span(selection.children).subspan(1)) {
        if (choose_method(reader, operand, std::max(rows_left, 1.0), recheck) == Method::recheck)
            return true;
        rows_left *= share_of_rows(reader.segment(), operand);
    }
    return false;
}

} // namespace plwah
