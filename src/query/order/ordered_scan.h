// A scan of one index for the rows that match, in the order of some of its columns.
//
// The executor does not say how many rows it will ask for, so the scan works in rounds of growing
// size. Each reads the current manifest, and takes the first rows after the last round's from all
// segments and the pending list. Every manifest has all the rows that the snapshot sees, so no
// seal, merge or VACUUM between two rounds can lose or repeat one.
#pragma once

#include "heap/reader.h"
#include "heap/tuple_keys.h"
#include "heap/visibility.h"
#include "query/order/first_rows.h"
#include "query/pending/matches.h"
#include "query/predicate/segment_reader.h"

namespace plwah {

// Its interface follows MatchScan's, and its memory too comes from the context that is current when
// it is made. Rows that tie in all keys come in heap order.
class OrderedScan {
  public:
    struct Order {
        std::span<const SortKey> keys;
        std::size_t first_round; // the rows that the plan expects to need
        // If set, nothing but these attributes is needed of a row.
        std::optional<std::span<const Attribute>> index_only;
    };

    // Whether a tuple passes the clauses that the caller tests on each row.
    using Filter = std::function<bool(HeapTuple, Buffer)>;

    OrderedScan(Relation table, Relation index, Snapshot snapshot, Order order, Counters& counters);

    const IndexFile& index() const { return index_; }

    // Given the filter, the scan may leave out rows that fail it.
    void start(Predicate predicate, Filter filter);

    // A row is either a tuple, which is in buffer(), or else the values of the attributes.
    bool next();
    HeapTuple tuple() const { return tuple_; }
    Buffer buffer() const { return heap_.buffer(); }
    std::span<const NullableDatum> values() const { return values_; }
    static bool needs_recheck() { return false; }

  private:
    void next_round();
    void search_index(Manifest& manifest);
    void search(SegmentReader& reader, std::uint32_t position);
    std::size_t offer_from_values(SegmentReader& reader, std::span<const Row> rows,
                                  std::optional<std::uint32_t> outputs_of);
    std::size_t offer_from_heap(SegmentReader& reader, std::span<const Row> rows);
    bool is_heap_search_due() const;
    void search_heap();
    void find_states(const Manifest& manifest);
    TupleKeys& tuple_keys();

    Relation table_;
    IndexFile index_;
    Snapshot snapshot_;
    Order order_;
    Counters& counters_;
    MemoryContext context_ = CurrentMemoryContext;
    AttributeMask key_attributes_ = 0;
    AttributeMask output_attributes_ = 0;
    Predicate predicate_ = Predicate::constant(false);
    Filter filter_;
    std::optional<TupleKeys> tuple_keys_;

    FirstRows first_;
    std::size_t round_size_;
    bool is_last_round_ = false;
    std::size_t next_row_ = 0;
    Vector<RowState> states_; // by row of the round; the heap decides on those that are unsettled
    std::uint64_t indexed_rows_ = 0;
    std::uint64_t past_rows_ = 0; // of the rounds so far
    std::uint64_t rows_at_heap_search_ = 0;

    HeapReader heap_;
    HeapTuple tuple_ = nullptr;
    std::span<const NullableDatum> values_;
};

} // namespace plwah
