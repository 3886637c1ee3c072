// Keeping the first few of any number of rows, in the order of some sort keys and then of TIDs.
//
// An ordered scan works in rounds. Each finds the first rows after the *position*, which is the
// last row of the round before. A position is a row's values and its TID, so it stays meaningful
// whatever happens to the index between two rounds.
#pragma once

#include "index/file/key.h"
#include "query/order/sort_key.h"

namespace plwah {

// Where a row that brings its outputs along has them from.
struct RowOrigin {
    std::uint32_t segment; // its position in the round's manifest
    Row row;
};

// Followed in memory by its values, and then by the bytes of those that are passed by reference.
struct alignas(8) SortedRow {
    Tid tid;
    RowOrigin origin; // if it has outputs
    bool has_outputs; // its values go on after the sort keys
    std::uint32_t size;

    const NullableDatum* values() const { return reinterpret_cast<const NullableDatum*>(this + 1); }
};

class FirstRows {
  public:
    // A row may bring the values of the `outputs` along.
    FirstRows(const IndexFile& index, std::span<const SortKey> keys,
              std::span<const Attribute> outputs);

    std::span<const SortKey> keys() const { return keys_; }

    // Null in the first round.
    const SortedRow* position() const { return position_.get(); }

    // Starts a round, or starts it again.
    void begin(std::size_t wanted);

    // How many rows the round keeps. That falls if they turn out not to fit in work_mem.
    std::size_t wanted() const { return wanted_; }

    // Returns whether the row comes after the position.
    bool offer(const Record& record, std::optional<RowOrigin> outputs = {});

    // Sorts the rows so far and drops those that are not wanted. If there are enough, this returns
    // the last: no row after it matters any more.
    const SortedRow* sort();
    std::span<const pg::Owned<SortedRow>> rows() const { return rows_; }

    // Makes the last of the sorted rows the position.
    void advance();

  private:
    struct Field {
        Attribute attribute;
        KeyType type;
    };

    int compare(const NullableDatum* values, Tid tid, const SortedRow& other);
    pg::Owned<SortedRow> copy(const Record& record, std::optional<RowOrigin> outputs) const;

    std::span<const SortKey> keys_;
    Vector<Field> fields_; // of the keys and then of the outputs
    Vector<SortSupportData> supports_;
    Vector<NullableDatum> offered_;
    pg::Context temp_context_{"plwah comparisons"};
    unsigned comparisons_ = 0;

    pg::Owned<SortedRow> position_;
    Vector<pg::Owned<SortedRow>> rows_;
    std::size_t wanted_ = 0;
    std::size_t memory_used_ = 0;
    bool is_sorted_ = true;
    const SortedRow* bound_ = nullptr; // what sort() last returned
};

} // namespace plwah
