#include "query/pending/record_filter.h"

#include <bitset>

namespace plwah {

void PendingBatch::load(PendingReader& reader) {
    page_ = reader.page().owner;
    records_.clear();
    while (reader.next_record())
        records_.push_back(reader.row().encoded);
    require(size() <= max_rows, "the parts of a long pending row hold more than that row");
}

std::size_t PendingBatch::keep(const Predicate& predicate, bool complemented,
                               std::span<Place> places) const {
    if (predicate.is_junction() || predicate.kind == Predicate::Kind::complement)
        return keep_by_operands(predicate, complemented, places);
    if (const std::optional<IntegerRange> range = predicate.integer_range())
        return keep_by_key(predicate.attribute, places, *range);
    return keep_by_key(predicate.attribute, places,
                       [&](const Key& key) { return predicate.matches(key, complemented); });
}

std::size_t PendingBatch::keep_by_operands(const Predicate& predicate, bool complemented,
                                           std::span<Place> places) const {
    check_stack_depth();
    if (predicate.kind == Predicate::Kind::all_of) {
        for (const Predicate& operand : predicate.children)
            places = places.first(keep(operand, complemented, places));
        return places.size();
    }
    complemented = complemented != (predicate.kind == Predicate::Kind::complement);
    std::bitset<max_rows> matched; // by any operand
    const auto end_of = [&](bool wanted, Place* out) {
        return std::copy_if(places.begin(), places.end(), out,
                            [&](Place place) { return matched[place] == wanted; });
    };
    for (const Predicate& operand : predicate.children) {
        CHECK_FOR_INTERRUPTS();
        Places rest;
        const std::size_t count =
            keep(operand, complemented, {rest.data(), end_of(false, rest.data())});
        for (const Place place : std::span(rest).first(count))
            matched.set(place);
    }
    return end_of(predicate.kind == Predicate::Kind::any_of, places.data()) - places.data();
}

// A place is stored in any case, which spares a branch that could not be predicted.
template <typename Test>
std::size_t PendingBatch::keep_by_key(Attribute attribute, std::span<Place> places,
                                      Test test) const {
    std::size_t kept = 0;
    for (const Place place : places) {
        places[kept] = place;
        kept += test(format_.key_of(records_[place], attribute)) ? 1 : 0;
    }
    return kept;
}

} // namespace plwah
