#include "pg/datum_sorter.h"

namespace plwah::pg {

DatumSorter::DatumSorter(const SortColumn& order, std::size_t memory)
    : state_(call([&] {
          return tuplesort_begin_datum(order.type, order.less, order.collation, order.nulls_first,
                                       static_cast<int>(memory / 1024), nullptr, TUPLESORT_NONE);
      })) {}

DatumSorter::~DatumSorter() {
    release([&] { tuplesort_end(state_); });
}

bool DatumSorter::next(Datum& value) {
    CHECK_FOR_INTERRUPTS();
    bool is_null;
#if PG_VERSION_NUM >= 160000
    return tuplesort_getdatum(state_, true, true, &value, &is_null, nullptr);
#else
    return tuplesort_getdatum(state_, true, &value, &is_null, nullptr);
#endif
}

} // namespace plwah::pg
