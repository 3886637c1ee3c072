#include "query/pending/record_filter.h"

#include <bitset>

namespace plwah {

namespace {

using Place = RecordFilter::Place;

// Moves the matches among some ascending places to the front, and returns their number. It works
// out the ANDs, ORs and complements, and `keep_by_test` does the same for anything else.
template <std::size_t capacity, typename KeepByTest>
std::size_t keep_matches(const Predicate& predicate, bool complemented, std::span<Place> places,
                         const KeepByTest& keep_by_test) {
    using enum Predicate::Kind;
    if (!predicate.is_junction() && predicate.kind != complement)
        return keep_by_test(predicate, complemented, places);
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    const auto keep = [&](const Predicate& operand, std::span<Place> some) {
        return keep_matches<capacity>(operand, complemented != (predicate.kind == complement), some,
                                      keep_by_test);
    };
    auto operand = predicate.children.begin();
    if (predicate.kind == all_of) {
        for (; operand != predicate.children.end() && !places.empty(); ++operand)
            places = places.first(keep(*operand, places));
        return places.size();
    }
    std::bitset<capacity> matched; // by any operand
    const auto end_of = [&](bool wanted, Place* out) {
        return std::copy_if(places.begin(), places.end(), out,
                            [&](Place place) { return matched[place] == wanted; });
    };
    for (std::size_t left = places.size(); operand != predicate.children.end() && left > 0;
         ++operand) {
        CHECK_FOR_INTERRUPTS();
        std::array<Place, capacity> rest;
        const std::size_t count = keep(*operand, {rest.data(), end_of(false, rest.data())});
        for (const Place place : std::span(rest).first(count))
            matched.set(place);
        left -= count;
    }
    return end_of(predicate.kind == any_of, places.data()) - places.data();
}

} // namespace

std::size_t RecordFilter::keep(const Predicate& predicate, std::span<Place> places) const {
    const auto keep_by_test = [&](const Predicate& test, bool complemented, std::span<Place> some) {
        // A place is stored in any case, which spares a branch that could not be predicted.
        const auto keep_if = [&, attribute = test.attribute](auto passes) {
            std::size_t kept = 0;
            for (const Place place : some) {
                some[kept] = place;
                kept += passes(format_.key_of(records_[place], attribute)) ? 1 : 0;
            }
            return kept;
        };
        if (const std::optional<IntegerRange> range = test.integer_range())
            return keep_if(*range);
        return keep_if([&](const Key& key) { return test.matches(key, complemented); });
    };
    return keep_matches<capacity>(predicate, false, places, keep_by_test);
}

bool matches(const Predicate& predicate, const Record& record, bool complemented,
             std::span<const Datum> whole_values) {
    const auto keep_by_test = [&](const Predicate& test, bool is_complemented,
                                  [[maybe_unused]] std::span<Place> one) -> std::size_t {
        Assert(one.size() == 1);
        const Key& key = record.keys[test.attribute];
        const bool passes = test.call != nullptr && !whole_values.empty()
                                ? !key.null && test.call->holds_for(whole_values[test.attribute])
                                : test.matches(key, is_complemented);
        return passes ? 1 : 0;
    };
    Place place = 0;
    return keep_matches<1>(predicate, complemented, std::span(&place, 1), keep_by_test) > 0;
}

} // namespace plwah
