#include "query/join/key_filters.h"

#include "cost/work_time.h"
#include "query/filter/operand_choice.h"

namespace plwah {

// A row that matches no key of one batch may match in another.
bool KeyFilters::has_filter(std::size_t join) const {
    const Side& side = *sides_[join];
    return filters_[join].key != JoinFilter::none &&
           (side.join().kind != JoinKind::anti || !side.is_spilled());
}

bool KeyFilters::is_decided_by_keys(std::size_t join) const {
    const Side& side = *sides_[join];
    return side.join().only_tests_one_key() && side.is_unique();
}

const Predicate* KeyFilters::predicate(std::size_t join) {
    if (predicates_[join] || !has_filter(join))
        return predicates_[join].get();
    const pg::InContext lasting(context_);
    const KeyTable& keys = sides_[join]->keys();
    Vector<Datum> values;
    values.reserve(keys.first_rows().size());
    for (const Match row : keys.first_rows())
        values.push_back(keys.key_of(row)[filters_[join].key]);
    Predicate among = Predicate::among(index_, filters_[join].comparison, values);
    predicates_[join] = pg::make<Predicate>(sides_[join]->join().kind == JoinKind::anti
                                                ? Predicate::complement_of(std::move(among))
                                                : std::move(among));
    return predicates_[join].get();
}

// Guesses from before the keys are sought: each is in the segment, with an average number of rows.
double KeyFilters::share_matching(const Segment& segment, std::size_t join) const {
    const double keys = segment.summary().attribute(filters_[join].comparison.attribute).keys;
    return std::min(static_cast<double>(sides_[join]->keys().first_rows().size()) / keys, 1.0);
}

double KeyFilters::share_passing(const Segment& segment, std::size_t join) const {
    const double matching = share_matching(segment, join);
    return sides_[join]->join().kind == JoinKind::anti ? 1 - matching : matching;
}

KeyFilters::Outcome KeyFilters::narrow(SegmentReader& reader, Selection& selection,
                                       double time_per_row) {
    const Segment& segment = reader.segment();
    Vector<std::size_t> candidates;
    for (std::size_t join = 0; join < sides_.size(); ++join)
        if (has_filter(join))
            candidates.push_back(join);
    std::ranges::sort(candidates, {},
                      [&](std::size_t join) { return share_passing(segment, join); });

    Outcome outcome;
    double rows = expected_rows(segment, selection);
    for (const std::size_t join : candidates) {
        const AttributeSummary column =
            segment.summary().attribute(filters_[join].comparison.attribute);
        // A row that the filter removes is also spared the look-ups of the joins before this one.
        const JoinMask bit = JoinMask{1} << join;
        const int earlier = std::popcount((bit - 1) & ~outcome.finished);
        const double look_ups = time_to_look_up_keys(column, segment.rows(), rows);
        const auto saving = [&](double share) {
            return (1 - share) * (look_ups * (1 + earlier) + rows * time_per_row) +
                   (is_decided_by_keys(join) ? share * look_ups : 0);
        };
        const auto keys = static_cast<double>(sides_[join]->keys().first_rows().size());
        // Keys that are neighbours make a range, which row values may answer sooner.
        const double least_to_apply = std::min(
            time_to_combine_keys(column, segment.rows(), keys),
            column.has_row_values() ? time_to_scan_values(column, segment.rows(), 1) : INFINITY);
        if (time_to_find_keys(column, keys) + least_to_apply > saving(share_passing(segment, join)))
            continue;
        Selection passing = resolve(reader, *predicate(join));
        const double share = static_cast<double>(passing.max_rows) / segment.rows();
        if (time_to_apply(reader, passing, rows) > saving(share))
            continue;
        selection = both(segment, std::move(selection), std::move(passing));
        rows *= share;
        outcome.filtered |= bit;
        outcome.finished |= is_decided_by_keys(join) ? bit : 0;
    }
    reader.counters().joins_by_bitmaps |= outcome.filtered;
    reader.counters().joins_by_look_up |= ~outcome.filtered;
    return outcome;
}

} // namespace plwah
