// The keys of a side's rows in memory, which lead from a probe to the rows that it matches.
//
// A single key of integers is looked up in an array if its values lie close together, and else in a
// hash table. All others are sorted, since every type that an index can hold has an order but not
// every one has a hash function.
#pragma once

#include "query/join/join.h"
#include "query/vector/values.h"

namespace plwah {

// A row of a side, counted from 1.
using Match = std::uint32_t;
constexpr Match no_match = 0;

// Orders the keys of a join, and its probes among them. Its comparisons may ereport.
class JoinOrder {
  public:
    explicit JoinOrder(std::span<const JoinKey> keys);

    std::size_t width() const { return parts_.size(); }
    bool is_one_integer() const { return width() == 1 && parts_.front().are_integers; }

    int compare_keys(const Datum* a, const Datum* b) { return compare(&Part::of_keys, a, b); }
    int compare_probe(const Datum* probe, const Datum* key) {
        return compare(&Part::of_probe, probe, key);
    }

  private:
    struct Part {
        FmgrInfo of_probe;
        FmgrInfo of_keys;
        Oid collation;
        bool are_integers;
    };

    int compare(FmgrInfo Part::*function, const Datum* a, const Datum* b);

    Vector<Part> parts_;
};

// All datums are normalized, and none is NULL.
class JoinHashTable {
  public:
    // What a row takes besides its keys: its link, and its share of the slots.
    static constexpr std::size_t memory_per_row = 5 * sizeof(Match);

    explicit JoinHashTable(JoinOrder& order) : order_(order), keys_(order.width()) {}

    // What the key points to has to last as long as the table.
    void add(const Datum* key) { keys_.insert(keys_.end(), key, key + order_.width()); }

    // After the last row. An array may take so much memory.
    void finish(std::size_t memory);

    std::size_t rows() const { return keys_.size() / order_.width() - 1; }
    const Datum* key_of(Match row) const { return &keys_[row * order_.width()]; }

    // The first row of each distinct key.
    std::span<const Match> first_rows() const { return first_rows_; }
    Match next_with_key(Match row) const { return next_[row]; }

    // The first row whose key equals the probe. May ereport.
    Match find(const Datum* probe);
    void find_integers(std::span<const std::int64_t> probes, Match* matches);

  private:
    void place_integers(std::size_t memory);
    void sort_rows();
    Match& hashed_slot(Datum key);

    JoinOrder& order_;
    Vector<Datum> keys_; // by row, from an unused row 0 on
    Vector<Match> next_;
    Vector<Match> first_rows_; // in the keys' order, unless there are slots

    // By the key less the least, with an empty one at the end for all other probes; or by its hash.
    Vector<Match> slots_;
    std::optional<Datum> least_;
};

} // namespace plwah
