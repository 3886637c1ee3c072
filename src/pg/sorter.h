// A tuplesort for C++ code. Add all rows, call sort() once, and then read them with next(). Its
// methods throw rather than ereport.
#pragma once

#include "pg/memory.h"

extern "C" {
#include "executor/tuptable.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"
}

#include <span>

namespace plwah::pg {

struct SortColumn {
    Oid type;
    Oid less = InvalidOid; // the operator to sort by
    Oid collation = InvalidOid;
    bool nulls_first = false;
};

// Sorts rows by their leading columns, spilling to disk beyond the given memory.
class Sorter {
  public:
    enum class Reading { once, repeated };

    Sorter(std::span<const SortColumn> columns, std::size_t key_count, std::size_t memory,
           Reading reading = Reading::once);
    ~Sorter();
    Sorter(const Sorter&) = delete;
    Sorter& operator=(const Sorter&) = delete;

    void add(const Datum* values, const bool* nulls);
    void add_row(Datum row); // from row() of a sorter with the same columns
    void sort();

    // Moves to the next row, whose values are valid until the next call.
    bool next();
    void rewind(); // if reading is repeated
    const Datum* values() const { return output_->tts_values; }
    const bool* nulls() const { return output_->tts_isnull; }

    Datum row() const; // a copy in the current context

    // Whether the row has the same values as the one before it in the first `columns` keys.
    bool repeats(std::size_t columns) const { return same_keys_ >= columns; }

  private:
    std::size_t count_same_keys();

    Context context_;
    TupleTableSlot* input_ = nullptr;
    TupleTableSlot* output_ = nullptr;
    TupleTableSlot* previous_ = nullptr;
    std::span<SortSupportData> keys_;
    std::size_t same_keys_ = 0;
    Tuplesortstate* state_ = nullptr;
};

} // namespace plwah::pg
