#include "index/file/key.h"

extern "C" {
#include "access/detoast.h"
#include "access/genam.h"
#include "access/heaptoast.h"
#include "access/toast_internals.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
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

[[noreturn]] void report_long_type(const IndexFile& index, Attribute attribute, std::size_t size) {
    PLWAH_ERROR(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("key size %zu exceeds maximum %zu for index \"%s\"", size, max_key_size,
                       index.name()),
                errdetail("The type of index column \"%s\" has a fixed size that is too large.",
                          NameStr(column_of(index, attribute).attname)),
                errhint("Consider indexing a hash of the value, or a prefix of it."));
}

// Values come first, then the oversized key, and then NULL.
int compare_kinds(const Key& a, const Key& b) {
    const auto place = [](const Key& key) { return int{!key.has_value()} + int{key.null}; };
    return place(a) - place(b);
}

int compare_bytes(Bytes a, Bytes b) {
    if (a.size() != b.size())
        return a.size() < b.size() ? -1 : 1;
    return std::memcmp(a.data(), b.data(), a.size());
}

Oid support_function(const IndexFile& index, Attribute attribute, int number) {
    return index_getprocid(index.relation(), static_cast<AttrNumber>(attribute + 1), number);
}

} // namespace

const Record& RecordMaker::make(const ItemPointerData& tid, const Datum* values,
                                const bool* nulls) {
    record_.tid = tid_of(tid);
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute) {
        if (nulls[attribute]) {
            record_.keys[attribute] = {};
            continue;
        }
        const KeyLayout layout = index_.format().layout(attribute);
        std::size_t size = layout.size;
        void* data = DatumGetPointer(values[attribute]);
        if (layout.alignment == 1) {
            data = &by_value_[attribute];
            store_att_byval(data, values[attribute], static_cast<int>(size));
        } else if (size == KeyLayout::variable) {
            varlena* const value = pg::call([&] {
                return storable_varlena(static_cast<varlena*>(data), column_of(index_, attribute));
            });
            if (value == nullptr || VARSIZE(value) > max_key_size) {
                record_.keys[attribute] = oversized_key;
                continue;
            }
            data = value;
            size = VARSIZE(value);
        }
        if (size > max_key_size)
            report_long_type(index_, attribute, size);
        record_.keys[attribute] = {{static_cast<const std::byte*>(data), size}, false};
    }
    return record_;
}

KeyType::KeyType(const IndexFile& index, Attribute attribute)
    : size_(index.format().layout(attribute).size),
      by_value_(column_of(index, attribute).attbyval) {}

Datum KeyType::varlena_datum(Bytes bytes) {
    auto* const value = reinterpret_cast<varlena*>(const_cast<std::byte*>(bytes.data()));
    require(bytes.size() >= VARHDRSZ && VARATT_IS_4B(value) && VARSIZE(value) == bytes.size() &&
                (!VARATT_IS_COMPRESSED(value) || bytes.size() > VARHDRSZ_COMPRESSED),
            "a key has a damaged length");
    return PointerGetDatum(value);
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

KeyOrder::KeyOrder(const IndexFile& index, Attribute attribute)
    : type_(index, attribute),
      integers_(index.is_included(attribute)
                    ? type_.by_value()
                    : compares_integers(support_function(index, attribute, compare_function))),
      temp_context_("plwah comparisons") {
    if (index.is_included(attribute)) {
        support_.comparator = [](Datum /*a*/, Datum /*b*/, SortSupport /*support*/) { return 0; };
        return;
    }
    support_.ssup_cxt = CurrentMemoryContext;
    support_.ssup_collation = index.relation()->rd_indcollation[attribute];
    pg::call([&] {
        const Oid prepare = support_function(index, attribute, sort_support_function);
        if (OidIsValid(prepare))
            OidFunctionCall1(prepare, PointerGetDatum(&support_));
        if (support_.comparator == nullptr) {
            const auto column = static_cast<AttrNumber>(attribute + 1);
            PrepareSortSupportComparisonShim(
                index_getprocinfo(index.relation(), column, compare_function)->fn_oid, &support_);
        }
    });
}

int KeyOrder::compare(const Key& a, const Key& b) {
    if (!a.has_value() || !b.has_value())
        return compare_kinds(a, b);
    if (integers_) {
        const auto x = static_cast<std::intptr_t>(type_.datum(a));
        const auto y = static_cast<std::intptr_t>(type_.datum(b));
        return int{x > y} - int{x < y};
    }
    if (a.identical(b))
        return 0;
    const pg::InContext current(temp_context_.get());
    return pg::call([&] { return compare_unguarded(a, b); });
}

int KeyOrder::compare_unguarded(const Key& a, const Key& b) {
    if (!a.has_value() || !b.has_value())
        return compare_kinds(a, b);
    if (++calls_ % 256 == 0) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(temp_context_.get());
    }
    const int order = support_.comparator(type_.datum(a), type_.datum(b), &support_);
    return order != 0 ? order : compare_bytes(a.bytes, b.bytes);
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
        const auto nulls = std::partition(positions.begin(), positions.end(),
                                          [&](std::uint32_t at) { return !keys[at].null; });
        unsigned steps = 0;
        std::sort(positions.begin(), nulls, [&](std::uint32_t a, std::uint32_t b) {
            if (++steps % 65536 == 0)
                pg::check_interrupts();
            return values[a] < values[b];
        });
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
        if (!record.keys[attribute].has_value() || index.is_included(attribute) ||
            compares_integers(support_function(index, attribute, compare_function)))
            continue;
        const Datum value = KeyType(index, attribute).datum(record.keys[attribute]);
        pg::call([&] {
            const auto column = static_cast<AttrNumber>(attribute + 1);
            FunctionCall2Coll(index_getprocinfo(index.relation(), column, compare_function),
                              index.relation()->rd_indcollation[attribute], value, value);
        });
    }
}

} // namespace plwah
