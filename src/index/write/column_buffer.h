// One attribute of consecutive rows in memory, dictionary-encoded: the distinct keys, and for each
// row the number of its key. Keys are told apart by their bytes, so the comparison function is
// called only to sort the distinct ones.
#pragma once

#include "index/write/key_stream.h"

namespace plwah {

class ColumnBuffer {
  public:
    // The layout is that of a record, and so of a list for a column of elements.
    explicit ColumnBuffer(KeyLayout layout);

    // The hash table's slots are prefetched for this many rows together, so that their cache misses
    // overlap.
    static constexpr std::size_t rows_at_once = 16;

    // At most that many rows are first expected, and then added. The second returns the memory that
    // they take, now or in emit().
    void expect(std::span<const Record> records, Attribute attribute);
    std::size_t add(std::span<const Record> records, Attribute attribute);

    // The distinct keys have numbers, in the order in which they came.
    using KeyNumber = std::uint32_t;
    std::span<const Key> keys() const { return keys_; }

    // Adds one row, and its memory to the count. Returns its key's number.
    KeyNumber add(const Key& key, std::size_t& memory);

    // The same for a column of elements, given a record's key for it. Repeated elements are either
    // counted or dropped. Returns how many keys the row has got.
    std::size_t add_elements(const Key& list, bool counts_repeats, std::size_t& memory);

    void emit(Row first_row, KeyOrder& order, KeySink& sink) const;

    // What emit() takes for each row. Attributes take turns, so it is needed only once.
    static constexpr std::size_t emit_memory_per_row = sizeof(Row);

  private:
    static constexpr KeyNumber no_key = 0xFFFFFFFF;
    static constexpr KeyNumber same_row = 0x80000000; // on all of a row's keys but the first

    // The last row that has had a key, and how often it has repeated it.
    struct LastUse {
        Row row = 0;
        std::uint16_t repeats = 0;
    };

    struct Slot {
        std::uint32_t hash = 0;
        KeyNumber key = no_key;
    };

    // Maps the hash's high bits onto the table.
    std::size_t first_slot(std::uint32_t hash) const {
        return std::uint64_t{hash} * table_.size() >> 32;
    }
    KeyNumber number_of(const Key& key, std::size_t& memory);
    KeyNumber find_or_add(const Key& key, std::uint32_t hash, std::size_t& memory);
    KeyNumber add_key(const Key& key, std::size_t& memory);
    void grow_table();
    void list_places(std::span<const KeyNumber> sorted, KeyNumber* by_row) const;

    // Storage comes in chunks, so that growing copies nothing and wastes little.
    Vector<Vector<KeyNumber>> key_of_row_;
    Vector<Vector<std::byte>> key_bytes_;
    Vector<Key> keys_;
    Vector<Slot> table_; // open addressing
    std::array<std::uint32_t, rows_at_once> expected_hashes_{};
    KeyNumber null_key_ = no_key;
    Vector<LastUse> last_uses_; // by key, for elements
    Row lists_ = 0;
    bool hash_is_exact_; // keys with the same hash are identical
};

} // namespace plwah
