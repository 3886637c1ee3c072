#include "query/join/hash_table.h"

#include <bit>
#include <numeric>

namespace plwah {

namespace {

// Clearing this many slots of an array takes as long as hashing one key.
constexpr std::size_t slots_per_hashed_key = 64;

// An array of so few is worth its time for any number of keys, since it is quicker to probe.
constexpr std::size_t slots_always_affordable = 1 << 18;

} // namespace

JoinOrder::JoinOrder(std::span<const JoinKey> keys) : parts_(keys.size()) {
    for (std::size_t at = 0; at < keys.size(); ++at) {
        const JoinKey& key = keys[at];
        Part& part = parts_[at];
        part.collation = key.collation;
        part.are_integers = compares_integers(key.compare) && compares_integers(key.compare_keys);
        pg::call([&] {
            fmgr_info(key.compare, &part.of_probe);
            fmgr_info(key.compare_keys, &part.of_keys);
        });
    }
}

int JoinOrder::compare(FmgrInfo Part::*function, const Datum* a, const Datum* b) {
    for (Part& part : parts_) {
        const Datum left = *a++;
        const Datum right = *b++;
        const int order =
            part.are_integers
                ? int{DatumGetInt64(left) > DatumGetInt64(right)} -
                      int{DatumGetInt64(left) < DatumGetInt64(right)}
                : DatumGetInt32(FunctionCall2Coll(&(part.*function), part.collation, left, right));
        if (order != 0)
            return order;
    }
    return 0;
}

void JoinHashTable::finish(std::size_t memory) {
    next_.resize(rows() + 1);
    if (order_.is_one_integer())
        place_integers(memory);
    else
        sort_rows();
}

void JoinHashTable::place_integers(std::size_t memory) {
    std::int64_t least = rows() > 0 ? INT64_MAX : 0;
    std::int64_t greatest = rows() > 0 ? INT64_MIN : 0;
    for (const Datum key : std::span(keys_).subspan(1)) {
        least = std::min(least, DatumGetInt64(key));
        greatest = std::max(greatest, DatumGetInt64(key));
    }
    const std::uint64_t spread = Int64GetDatum(greatest) - Int64GetDatum(least);
    if (spread < std::min(std::max(rows() * slots_per_hashed_key, slots_always_affordable),
                          std::max(memory / sizeof(Match), 2 * rows())))
        least_ = Int64GetDatum(least);
    slots_.resize(least_ ? spread + 2 : std::bit_ceil(2 * rows() + 2));

    first_rows_.reserve(rows());
    for (Match row = 1; row <= rows(); ++row) {
        pg::check_interrupts();
        Match& first = least_ ? slots_[keys_[row] - *least_] : hashed_slot(keys_[row]);
        if (first == no_match)
            first_rows_.push_back(first = row);
        else
            next_[row] = std::exchange(next_[first], row);
    }
}

inline Match& JoinHashTable::hashed_slot(Datum key) {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    const std::uint64_t mixed = key * golden;
    std::size_t at = (mixed ^ mixed >> 32) * golden >> (std::countl_zero(slots_.size()) + 1);
    while (slots_[at] != no_match && keys_[slots_[at]] != key)
        at = (at + 1) & (slots_.size() - 1);
    return slots_[at];
}

void JoinHashTable::sort_rows() {
    Vector<Match> sorted(rows());
    std::iota(sorted.begin(), sorted.end(), 1);
    const auto compare = [](const void* a, const void* b, void* self) {
        CHECK_FOR_INTERRUPTS();
        auto& table = *static_cast<JoinHashTable*>(self);
        return table.order_.compare_keys(table.key_of(*static_cast<const Match*>(a)),
                                         table.key_of(*static_cast<const Match*>(b)));
    };
    pg::call([&] {
        qsort_arg(sorted.data(), sorted.size(), sizeof(Match), compare, this);
        for (std::size_t at = 0; at < sorted.size(); ++at) {
            if (at > 0 && compare(&sorted[at - 1], &sorted[at], this) == 0)
                next_[sorted[at - 1]] = sorted[at];
            else
                first_rows_.push_back(sorted[at]);
        }
    });
}

Match JoinHashTable::find(const Datum* probe) {
    if (least_)
        return slots_[std::min<Datum>(*probe - *least_, slots_.size() - 1)];
    if (!slots_.empty())
        return hashed_slot(*probe);
    for (std::span<const Match> left = first_rows_; !left.empty();) {
        const std::size_t middle = left.size() / 2;
        const int order = order_.compare_probe(probe, key_of(left[middle]));
        if (order == 0)
            return left[middle];
        left = order < 0 ? left.first(middle) : left.subspan(middle + 1);
    }
    return no_match;
}

void JoinHashTable::find_integers(std::span<const std::int64_t> probes, Match* matches) {
    if (!least_) {
        for (const std::int64_t probe : probes)
            *matches++ = hashed_slot(Int64GetDatum(probe));
        return;
    }
    const Match* const slots = slots_.data();
    const Datum least = *least_;
    const Datum last = slots_.size() - 1;
    for (const std::int64_t probe : probes)
        *matches++ = slots[std::min(Int64GetDatum(probe) - least, last)];
}

} // namespace plwah
