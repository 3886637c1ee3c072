#include "index/segment/element_values.h"

namespace plwah {

namespace {

RowValueSummary summary_of_starts(const AttributeSummary& column) {
    return {.greatest_code = column.elements(),
            .blocks = column.row_values.starts,
            .coding = Coding::key_number};
}

} // namespace

ElementValueReader::ElementValueReader(const Segment& segment, Attribute attribute)
    : starts_(segment, attribute, summary_of_starts(segment.summary().attribute(attribute)),
              segment.rows() + 1) {
    const AttributeSummary column = segment.summary().attribute(attribute);
    starts_.expect_runs(2);
    if (column.elements() == 0)
        return;
    codes_ = pg::make<RowValueReader>(segment, attribute, column.row_values, column.elements());
    codes_->expect_runs(column.elements() / segment.rows());
}

void ElementValueReader::start(std::span<const Row> rows) {
    std::size_t count = 0;
    for (const Row row : rows) {
        count -= count > 0 && bounds_[count - 1] == row ? 1 : 0;
        bounds_[count++] = row;
        bounds_[count++] = row + 1;
    }
    starts_.read(std::span(bounds_).first(count), places_.data());
    require(std::is_sorted(places_.begin(), places_.begin() + count),
            "the elements of a column's rows are out of order");
    rows_ = rows;
    bound_ = given_ = 0;
}

ElementValueReader::Elements ElementValueReader::next() {
    // Elements are listed this many at a time, and any too many are overwritten. A loop over just a
    // row's own would mispredict its end for nearly every row.
    constexpr Row stride = 8;
    std::array<Row, max_gathered_rows> places;
    std::size_t count = 0;
    std::size_t done = 0;
    std::size_t at = bound_;
    Row given = given_;
    while (done < rows_.size() && count + stride <= max_gathered_rows) {
        const Row row = rows_[done];
        at += bounds_[at] == row ? 0 : 1;
        const Row place = static_cast<Row>(places_[at]) + given;
        const Row left = static_cast<Row>(places_[at + 1]) - place;
        for (Row step = 0; step < stride; ++step) {
            owners_[count + step] = row;
            places[count + step] = place + step;
        }
        count += std::min(left, stride);
        given = left > stride ? given + stride : 0;
        done += left > stride ? 0 : 1;
        at += left > stride ? 0 : 1;
    }
    rows_ = rows_.subspan(done);
    bound_ = at;
    given_ = given;
    if (count > 0)
        codes_->read(std::span(places).first(count), element_codes_.data());
    return {std::span(owners_).first(count), std::span(element_codes_).first(count)};
}

} // namespace plwah
