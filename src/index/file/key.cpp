#include "index/file/key.h"

#include "index/file/elements.h"

extern "C" {
#include "access/detoast.h"
#include "access/genam.h"
#include "access/heaptoast.h"
#include "access/toast_internals.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/typcache.h"
}

#include <numeric>

namespace plwah {

namespace {

const FormData_pg_attribute& column_of(const IndexFile& index, Attribute attribute) {
    return *TupleDescAttr(RelationGetDescr(index.relation()), attribute);
}

// No method of compression saves more than this.
constexpr std::size_t max_compression_ratio = 256;

// Follows index_form_tuple, except that the result always has a four-byte header. It is null for a
// value that is not worth fetching or compressing, because it cannot become a key. May ereport.
varlena* storable_varlena(varlena* value, const FormData_pg_attribute& column) {
    if (toast_raw_datum_size(PointerGetDatum(value)) > max_compression_ratio * max_key_size)
        return nullptr;
    if (VARATT_IS_EXTERNAL(value))
        value = detoast_external_attr(value);
    if (VARATT_IS_COMPRESSED(value))
        return value;
    if (VARATT_IS_SHORT(value))
        return detoast_attr(value);
    if (VARSIZE(value) > TOAST_INDEX_TARGET &&
        (column.attstorage == TYPSTORAGE_EXTENDED || column.attstorage == TYPSTORAGE_MAIN)) {
        const Datum compressed =
            toast_compress_datum(PointerGetDatum(value), column.attcompression);
        if (DatumGetPointer(compressed) != nullptr)
            return reinterpret_cast<varlena*>(DatumGetPointer(compressed));
    }
    return value;
}

// Orders keys that are not all values.
int place_of_kind(const Key& key) {
    return key.has_value()  ? 0
           : key.repeat > 0 ? int{key.repeat}
                            : Key::no_elements + 1 + int{key.null};
}

int compare_bytes(Bytes a, Bytes b) {
    if (a.size() != b.size())
        return a.size() < b.size() ? -1 : 1;
    return std::memcmp(a.data(), b.data(), a.size());
}

// Invalid if there is none.
Oid sort_support_of(const IndexFile& index, Attribute attribute) {
    return index.has_elements(attribute) ? InvalidOid
                                         : index.support_function(attribute, sort_support_function);
}

// May ereport.
TypeCacheEntry* default_order_of(const IndexFile& index, Attribute attribute) {
    const Oid type = column_of(index, attribute).atttypid;
    TypeCacheEntry* const order =
        lookup_type_cache(type, TYPECACHE_CMP_PROC_FINFO | TYPECACHE_LT_OPR);
    if (!OidIsValid(order->cmp_proc_finfo.fn_oid) || !OidIsValid(order->lt_opr))
        ereport(
            ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
            errmsg("could not identify a comparison function for type %s", format_type_be(type)),
            errdetail("Index \"%s\" has to put the elements of column \"%s\" in order.",
                      index.name(), NameStr(column_of(index, attribute).attname)));
    return order;
}

bool has_default_order(const IndexFile& index, Attribute attribute) {
    return index.has_elements(attribute) &&
           !OidIsValid(index.support_function(attribute, compare_function));
}

// A stable radix sort, a byte at a time, over the bytes in which the values differ.
template <typename ValueAt>
void sort_by_integers(Vector<std::uint32_t>& positions, ValueAt value_at) {
    if (positions.empty())
        return;
    const auto extremes = std::ranges::minmax(positions, {}, value_at);
    const auto above_least = [&, least = value_at(extremes.min)](std::uint32_t at) {
        return static_cast<std::uint64_t>(value_at(at)) - static_cast<std::uint64_t>(least);
    };
    Vector<std::uint32_t> sorted;
    for (unsigned shift = 0; shift < std::bit_width(above_least(extremes.max)); shift += 8) {
        pg::check_interrupts();
        const auto digit = [&](std::uint32_t at) { return above_least(at) >> shift & 0xFF; };
        std::array<std::uint32_t, 256> starts{};
        for (const std::uint32_t at : positions)
            ++starts[digit(at)];
        std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
        sorted.resize(positions.size());
        for (const std::uint32_t at : positions)
            sorted[starts[digit(at)]++] = at;
        positions.swap(sorted);
    }
}

} // namespace

RecordMaker::RecordMaker(const IndexFile& index) : index_(index) {
    if (index.element_attributes() == 0)
        return;
    lists_.resize(index.attributes());
    extraction_.emplace("plwah elements");
}

const Record& RecordMaker::make(const ItemPointerData& tid, const Datum* values,
                                const bool* nulls) {
    record_.tid = tid_of(tid);
    std::size_t room_for_lists = max_list_bytes;
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute) {
        if (nulls[attribute]) {
            record_.keys[attribute] = {};
            continue;
        }
        const KeyLayout layout = index_.format().layout(attribute);
        if (layout.is_list) {
            extraction_->reset();
            const pg::InContext current(extraction_->get());
            Key& list = record_.keys[attribute];
            list = list_elements(index_, attribute, values[attribute],
                                 {room_for_lists, max_key_size}, lists_[attribute]);
            room_for_lists -= list.bytes.size();
            continue;
        }
        std::size_t size = layout.size;
        void* data = DatumGetPointer(values[attribute]);
        if (layout.alignment == 1) {
            data = &by_value_[attribute];
            store_att_byval(data, values[attribute], static_cast<int>(size));
        } else if (size == KeyLayout::variable) {
            const FormData_pg_attribute& column = column_of(index_, attribute);
            varlena* const value = pg::call([&] {
                return column.attlen > 0 ? nullptr
                                         : storable_varlena(static_cast<varlena*>(data), column);
            });
            if (value == nullptr || VARSIZE(value) > max_key_size) {
                record_.keys[attribute] = oversized_key;
                continue;
            }
            data = value;
            size = VARSIZE(value);
        }
        Assert(size <= max_key_size);
        record_.keys[attribute] = {{static_cast<const std::byte*>(data), size}, false};
    }
    return record_;
}

Key whole_key(KeyLayout layout, Datum value, std::uint64_t& by_value) {
    std::size_t size = layout.size;
    void* data = DatumGetPointer(value);
    if (layout.alignment == 1) {
        data = &by_value;
        store_att_byval(data, value, static_cast<int>(size));
    } else if (size == KeyLayout::variable) {
        data = PG_DETOAST_DATUM(value);
        size = VARSIZE(data);
    }
    return {{static_cast<const std::byte*>(data), size}, false};
}

KeyType::KeyType(const IndexFile& index, Attribute attribute)
    : size_(index.key_layout(attribute).size), by_value_(column_of(index, attribute).attbyval) {}

Datum KeyType::varlena_datum(Bytes bytes) {
    auto* const value = reinterpret_cast<varlena*>(const_cast<std::byte*>(bytes.data()));
    require(bytes.size() >= VARHDRSZ && VARATT_IS_4B(value) && VARSIZE(value) == bytes.size() &&
                (!VARATT_IS_COMPRESSED(value) || bytes.size() > VARHDRSZ_COMPRESSED),
            "a key has a damaged length");
    return PointerGetDatum(value);
}

FmgrInfo* own_compare_function(const IndexFile& index, Attribute attribute) {
    return has_default_order(index, attribute) ? &default_order_of(index, attribute)->cmp_proc_finfo
                                               : index.support_info(attribute, compare_function);
}

bool compares_integers(Oid function) {
    switch (function) {
    case F_BTINT2CMP:
    case F_BTINT4CMP:
    case F_BTINT24CMP:
    case F_BTINT42CMP:
    case F_DATE_CMP:
        return true;
    case F_BTINT8CMP:
    case F_BTINT28CMP:
    case F_BTINT82CMP:
    case F_BTINT48CMP:
    case F_BTINT84CMP:
    case F_TIMESTAMP_CMP:
    case F_TIMESTAMPTZ_CMP:
        return FLOAT8PASSBYVAL;
    default:
        return false;
    }
}

bool has_integer_order(const IndexFile& index, Attribute attribute) {
    return compares_integers(
        has_default_order(index, attribute)
            ? pg::call([&] { return default_order_of(index, attribute); })->cmp_proc
            : index.support_function(attribute, compare_function));
}

KeyOrder::KeyOrder(const IndexFile& index, Attribute attribute)
    : type_(index, attribute),
      integers_(index.is_included(attribute) ? type_.by_value()
                                             : has_integer_order(index, attribute)),
      temp_context_("plwah comparisons") {
    if (index.is_included(attribute)) {
        support_.comparator = [](Datum /*a*/, Datum /*b*/, SortSupport /*support*/) { return 0; };
        return;
    }
    support_.ssup_cxt = CurrentMemoryContext;
    support_.ssup_collation = index.collation(attribute);
    pg::call([&] {
        if (has_default_order(index, attribute))
            PrepareSortSupportFromOrderingOp(default_order_of(index, attribute)->lt_opr, &support_);
        else if (const Oid prepare = sort_support_of(index, attribute); OidIsValid(prepare))
            OidFunctionCall1(prepare, PointerGetDatum(&support_));
        if (support_.comparator == nullptr)
            PrepareSortSupportComparisonShim(own_compare_function(index, attribute)->fn_oid,
                                             &support_);
    });
}

int KeyOrder::compare(const Key& a, const Key& b) {
    if (!a.has_value() || !b.has_value())
        return place_of_kind(a) - place_of_kind(b);
    if (integers_) {
        const std::intptr_t x = abbreviate(a);
        const std::intptr_t y = abbreviate(b);
        return x != y ? int{x > y} - int{x < y} : a.repeat - b.repeat;
    }
    if (a.identical(b))
        return 0;
    const pg::InContext current(temp_context_.get());
    return pg::call([&] { return compare_unguarded(a, b); });
}

int KeyOrder::compare_unguarded(const Key& a, const Key& b) {
    if (!a.has_value() || !b.has_value())
        return place_of_kind(a) - place_of_kind(b);
    if (++calls_ % 256 == 0) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(temp_context_.get());
    }
    int order = support_.comparator(type_.datum(a), type_.datum(b), &support_);
    if (order == 0)
        order = compare_bytes(a.bytes, b.bytes);
    return order != 0 ? order : a.repeat - b.repeat;
}

Vector<std::uint32_t> KeyOrder::sort(std::span<const Key> keys) {
    Vector<std::uint32_t> positions(keys.size());
    std::iota(positions.begin(), positions.end(), 0);
    // Decoding every key here also checks it, so that no exception is thrown through qsort_arg
    // later.
    Vector<std::intptr_t> values(keys.size());
    for (std::size_t position = 0; position < keys.size(); ++position)
        if (keys[position].has_value())
            values[position] = static_cast<std::intptr_t>(type_.datum(keys[position]));

    if (integers_) {
        const auto has_value = [&](std::uint32_t at) { return keys[at].has_value(); };
        Vector<std::uint32_t> others;
        std::ranges::remove_copy_if(positions, std::back_inserter(others), has_value);
        std::erase_if(positions, std::not_fn(has_value));
        sort_by_integers(positions, [&](std::uint32_t at) { return keys[at].repeat; });
        sort_by_integers(positions, [&](std::uint32_t at) { return values[at]; });
        sort_by_integers(others, [&](std::uint32_t at) { return place_of_kind(keys[at]); });
        positions.insert(positions.end(), others.begin(), others.end());
        return positions;
    }

    // Unlike std::sort, qsort_arg stays in bounds whatever the comparison function says.
    auto compare_at = [&](std::uint32_t a, std::uint32_t b) {
        return compare_unguarded(keys[a], keys[b]);
    };
    const pg::InContext current(temp_context_.get());
    pg::call([&] {
        qsort_arg(
            positions.data(), positions.size(), sizeof(std::uint32_t),
            [](const void* a, const void* b, void* compare) {
                return (*static_cast<decltype(compare_at)*>(compare))(
                    *static_cast<const std::uint32_t*>(a), *static_cast<const std::uint32_t*>(b));
            },
            &compare_at);
    });
    return positions;
}

void check_comparable(const IndexFile& index, const Record& record) {
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute) {
        const Key& key = record.keys[attribute];
        if (!key.has_value() || index.is_included(attribute) || has_integer_order(index, attribute))
            continue;
        const KeyType type(index, attribute);
        const auto compare_with_itself = [&](const Key& own) {
            if (own.has_value())
                FunctionCall2Coll(own_compare_function(index, attribute),
                                  index.collation(attribute), type.datum(own), type.datum(own));
            return own.has_value();
        };
        pg::call([&] {
            return index.has_elements(attribute)
                       ? ElementList(key.bytes).any_of(compare_with_itself)
                       : compare_with_itself(key);
        });
    }
}

} // namespace plwah
