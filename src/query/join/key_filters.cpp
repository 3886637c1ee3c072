#include "query/join/key_filters.h"

#include "cost/join_filter.h"
#include "query/filter/operand_choice.h"

namespace plwah {

// A row that matches no key of one part may match in another.
bool KeyFilters::has_filter(std::size_t join) const {
    const BuildSide& side = *sides_[join];
    return filters_[join].key != JoinFilter::none &&
           (side.join().kind != JoinKind::anti || !side.is_spilled());
}

const Predicate* KeyFilters::predicate(std::size_t join) {
    if (predicates_[join] || !has_filter(join))
        return predicates_[join].get();
    const pg::InContext lasting(context_);
    const JoinHashTable& keys = sides_[join]->keys();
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

// A guess from before the keys are sought: each is in the segment, with an average number of rows.
double KeyFilters::share_passing(const Segment& segment, std::size_t join) const {
    const double keys = segment.summary().attribute(filters_[join].comparison.attribute).keys;
    const double matching =
        std::min(static_cast<double>(sides_[join]->keys().first_rows().size()) / keys, 1.0);
    return sides_[join]->join().kind == JoinKind::anti ? 1 - matching : matching;
}

KeyFilters::Outcome KeyFilters::narrow(SegmentReader& reader, SegmentPredicate& resolved,
                                       double time_per_row) {
    const Segment& segment = reader.segment();
    Vector<std::size_t> candidates;
    for (std::size_t join = 0; join < sides_.size(); ++join)
        if (has_filter(join))
            candidates.push_back(join);
    std::ranges::sort(candidates, {},
                      [&](std::size_t join) { return share_passing(segment, join); });

    Outcome outcome;
    double rows = expected_rows(segment, resolved);
    for (const std::size_t join : candidates) {
        const BuildSide& side = *sides_[join];
        const JoinMask bit = JoinMask{1} << join;
        JoinedRows joined{.column =
                              segment.summary().attribute(filters_[join].comparison.attribute),
                          .segment_rows = static_cast<double>(segment.rows()),
                          .rows = rows,
                          .time_per_row = time_per_row,
                          .earlier_look_ups = std::popcount((bit - 1) & ~outcome.finished),
                          .keys = static_cast<double>(side.keys().first_rows().size()),
                          .passing = share_passing(segment, join),
                          .is_decided = side.join().only_tests_one_key() && side.is_unique()};
        if (!joined.should_filter())
            continue;
        // Once the keys are found, their true rows may show that the guess was too hopeful.
        SegmentPredicate passing = resolve(reader, *predicate(join));
        joined.passing = passing.max_rows / joined.segment_rows;
        if (time_to_apply(reader, passing, rows) > joined.time_saved())
            continue;
        resolved = both(segment, std::move(resolved), std::move(passing));
        rows *= joined.passing;
        outcome.filtered |= bit;
        outcome.finished |= joined.is_decided ? bit : 0;
    }
    reader.counters().joins_by_bitmaps |= outcome.filtered;
    reader.counters().joins_by_look_up |= ~outcome.filtered;
    return outcome;
}

} // namespace plwah
