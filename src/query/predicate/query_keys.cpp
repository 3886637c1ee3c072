#include "query/predicate/query_keys.h"

#include "pg/computing.h"

extern "C" {
#include "access/gin.h"
}

namespace plwah {

QueryKeys::QueryKeys(const IndexFile& source, Comparison comparison, Datum value)
    : index(source), attribute(comparison.attribute), strategy(comparison.strategy), query(value),
      search_mode(GIN_SEARCH_MODE_DEFAULT), comparator_(source, attribute, InvalidOid) {
    is_refused = !pg::try_to_compute([&] {
        keys = reinterpret_cast<Datum*>(DatumGetPointer(FunctionCall7Coll(
            index.support_info(attribute, extract_query_function), index.collation(attribute),
            query, PointerGetDatum(&count), UInt16GetDatum(static_cast<uint16>(strategy)),
            PointerGetDatum(&partial), PointerGetDatum(&extra_data), PointerGetDatum(&nulls),
            PointerGetDatum(&search_mode))));
        count = keys != nullptr ? std::max(count, 0) : 0;
        // The consistent functions count on the flags for NULL being there.
        for (bool** const flags : {&nulls, &partial})
            if (*flags == nullptr)
                *flags = static_cast<bool*>(palloc0(count * sizeof(bool)));
    });
}

Predicate QueryKeys::has(int position) const {
    pg::check_interrupts();
    if (nulls[position])
        return Predicate::some_element(Predicate::null_test(attribute, true));
    Predicate test = leaf(partial[position] ? Predicate::Kind::partial_match : Predicate::Kind::in);
    test.comparator = comparator_;
    if (!partial[position]) {
        test.values.push_back(keys[position]);
        return Predicate::some_element(std::move(test));
    }
    test.call = pg::call([&] {
        return new (palloc(sizeof(BoundCall))) BoundCall{
            *index.support_info(attribute, compare_partial_function), index.collation(attribute),
            keys[position], strategy, extra_data != nullptr ? extra_data[position] : nullptr};
    });
    return Predicate::some_element(std::move(test));
}

Predicate QueryKeys::has_any_of(std::span<Datum> elements) const {
    return Predicate::some_element(
        Predicate::among(index, {attribute, Strategy::equal, InvalidOid}, elements));
}

Predicate QueryKeys::has_any() const {
    Vector<Predicate> operands;
    Vector<Datum> plain;
    for (int position = 0; position < count; ++position) {
        if (nulls[position] || partial[position])
            operands.push_back(has(position));
        else
            plain.push_back(keys[position]);
    }
    if (!plain.empty())
        operands.push_back(has_any_of(plain));
    return Predicate::junction(Predicate::Kind::any_of, std::move(operands));
}

} // namespace plwah
