// A tuplesort of single values, which unlike a Sorter makes no tuples of them. Add all values, call
// sort() once, and then read them with next(). None is NULL.
//
// The type has to be passed by value. From PostgreSQL 17 on, such a sort does not count the memory
// of other values, and so would never spill.
#pragma once

#include "pg/sorter.h"

namespace plwah::pg {

class DatumSorter {
  public:
    DatumSorter(const SortColumn& order, std::size_t memory);
    ~DatumSorter();
    DatumSorter(const DatumSorter&) = delete;
    DatumSorter& operator=(const DatumSorter&) = delete;

    // These may ereport.
    void add(Datum value) { tuplesort_putdatum(state_, value, false); }
    void sort() { tuplesort_performsort(state_); }
    bool next(Datum& value);

  private:
    Tuplesortstate* state_;
};

} // namespace plwah::pg
