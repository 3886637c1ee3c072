#include "query/filter/row_subset.h"

#include "query/filter/code_counts.h"
#include "query/filter/evaluator.h"

namespace plwah {

RowSubset::RowSubset(const Segment& segment, SegmentPredicate resolved)
    : resolved_(std::move(resolved)), is_whole_predicate_(segment.entry().dead_rows == 0) {}

RowSubset::RowSubset(SegmentPredicate resolved, RowSet rows)
    : resolved_(std::move(resolved)), is_whole_predicate_(false), rows_(std::move(rows)) {}

void RowSubset::restrict_to(SegmentReader& reader, Row begin, Row end) {
    is_whole_predicate_ = false;
    RowSet range = reader.segment().no_rows();
    if (begin < end)
        range.add_range(begin, end);
    if (rows_)
        return rows_->intersect(range);
    rows_ = gpu::live_rows(reader, resolved_, begin, end, time_to_select);
    if (rows_)
        return;
    RowSet& rows = rows_.emplace(std::move(range));
    narrow(reader, rows, resolved_);
    drop_dead_rows(reader.segment(), rows);
}

void RowSubset::remove(SegmentReader& reader, const RowSet& rows) {
    if (rows.empty())
        return;
    this->rows(reader).subtract(rows);
    is_whole_predicate_ = false;
}

RowSubset RowSubset::narrowed(SegmentReader& reader, const SegmentPredicate& resolved) {
    RowSubset result(reader.segment(), both(reader.segment(), resolved_, resolved));
    result.is_whole_predicate_ = is_whole_predicate_;
    if (result.resolved_.kind == SegmentPredicate::Kind::none) {
        result.is_whole_predicate_ = true;
    } else if (!is_whole_predicate_ || !result.resolved_.is_counted()) {
        narrow(reader, result.rows_.emplace(rows(reader)), resolved);
    }
    return result;
}

// Testing a few rows by their values may leave the subset to be counted by the key tree alone, and
// adds little if it has to be computed after all.
void RowSubset::filter(SegmentReader& reader, RowSet& rows) {
    constexpr Row few_in = 64;
    const Segment& segment = reader.segment();
    if (!rows_ && is_whole_predicate_ && resolved_.kind == SegmentPredicate::Kind::keys &&
        segment.summary().attribute(resolved_.attribute).has_row_values() &&
        rows.count() <= segment.rows() / few_in)
        narrow(reader, rows, resolved_);
    else
        rows.intersect(this->rows(reader));
}

Row RowSubset::count(SegmentReader& reader) {
    if (is_whole_predicate_ && resolved_.is_counted())
        return resolved_.max_rows;
    if (!rows_ && !on_device_) {
        on_device_ = gpu::count_live_rows(reader, resolved_, time_to_select);
        if (!on_device_)
            rows_ = live_rows_on_cpu(reader, resolved_);
    }
    if (!count_)
        count_ = rows_ ? rows_->count() : on_device_->count;
    return *count_;
}

RowSet& RowSubset::rows(SegmentReader& reader) {
    if (!rows_ && on_device_)
        rows_ = gpu::fetch_rows(reader, *on_device_);
    return rows_ ? *rows_ : rows_.emplace(live_rows(reader, resolved_));
}

RankSet RowSubset::possible_ranks(const Segment& segment, Attribute attribute) const {
    const std::span<const SegmentPredicate> required =
        resolved_.kind == SegmentPredicate::Kind::all_of ? std::span(resolved_.children)
                                                         : std::span(&resolved_, 1);
    for (const SegmentPredicate& part : required)
        if (part.kind == SegmentPredicate::Kind::keys && part.attribute == attribute)
            return part.ranks;
    const AttributeSummary summary = segment.summary().attribute(attribute);
    const Rank end = summary.has_elements() ? summary.elements() : summary.ranks;
    return {0, resolved_.kind == SegmentPredicate::Kind::none ? 0 : end};
}

void RowSubset::prepare_count_key(SegmentReader& reader, Attribute attribute) {
    if (is_whole_keys_of(attribute) || zones_)
        return;
    zones_.emplace(rows(reader));
    rows(reader).make_dense();
}

void RowSubset::prepare_count_all_keys(SegmentReader& reader, Attribute attribute) {
    if (is_whole_keys_of(attribute) || (by_code_ && by_code_->attribute == attribute))
        return;
    if (counting(reader, attribute).by == Counting::By::bitmaps)
        return prepare_count_key(reader, attribute);

    reader.counters().row_value_rows += count(reader);
    std::optional<RowSet> others;
    if (count(reader) > reader.segment().rows() / 2)
        others.emplace(rows(reader)).complement();
    by_code_ = {attribute, others.has_value(),
                count_codes(reader.row_values(attribute), others ? *others : rows(reader))};
}

Counting RowSubset::counting(SegmentReader& reader, Attribute attribute) {
    const Segment& segment = reader.segment();
    const AttributeSummary column = segment.summary().attribute(attribute);
    return choose_counting(
        {.column = column,
         .segment_rows = static_cast<double>(segment.rows()),
         .rows = static_cast<double>(count(reader)),
         .key_share = static_cast<double>(possible_ranks(segment, attribute).size()) / column.ranks,
         .are_whole_keys = is_whole_keys_of(attribute)});
}

Row RowSubset::count_key(SegmentReader& reader, Attribute attribute, const TreeEntry& key) {
    if (is_whole_keys_of(attribute))
        return key.rows();
    if (by_code_ && by_code_->attribute == attribute) {
        const Code code = reader.row_values(attribute).code_of(reader.keys(attribute));
        require(code < by_code_->counts.size() && by_code_->counts[code] <= key.rows(),
                "a column's row values are not those of its keys");
        return by_code_->of_others ? key.rows() - by_code_->counts[code] : by_code_->counts[code];
    }
    Row count = 0;
    ++reader.counters().bitmaps;
    reader.bitmaps().for_each_piece(
        key, *zones_, [&](const Piece& piece) { count += rows_->count_common(piece); });
    return count;
}

bool RowSubset::is_whole_keys_of(Attribute attribute) const {
    return is_whole_predicate_ && !resolved_.is_junction() && !resolved_.is_of_elements() &&
           (resolved_.kind != SegmentPredicate::Kind::keys || resolved_.attribute == attribute);
}

} // namespace plwah
