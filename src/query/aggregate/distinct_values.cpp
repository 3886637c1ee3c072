#include "query/aggregate/distinct_values.h"

#include "query/functions/operators.h"

extern "C" {
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
}

namespace plwah {

namespace {

// A packed value is its datum, or else its length and its bytes.
using PackedLength = std::uint32_t;

// Whether the bytes of the values decide which are equal. May ereport.
bool is_identical_when_equal(const StateSpec& spec) {
    const Oid type = getBaseType(spec.type);
    if (type == TEXTOID || type == VARCHAROID)
        return OidIsValid(spec.collation) && get_collation_isdeterministic(spec.collation);
    return orders_as_integer(type) || type == UUIDOID || type == BYTEAOID || type == OIDOID ||
           type_is_enum(type);
}

int compare_datums(const void* a, const void* b, void* comparison) {
    CHECK_FOR_INTERRUPTS();
    return ApplySortComparator(*static_cast<const Datum*>(a), false, *static_cast<const Datum*>(b),
                               false, static_cast<SortSupport>(comparison));
}

} // namespace

void DistinctPacker::add(Datum value) {
    if (count_++ == 0) {
        bytes_.clear();
        bytes_.extend(VARHDRSZ);
    }
    if (type_.by_value)
        return bytes_.append(bytes_of(value));
    const Bytes content = ValueNumbers::content_of(value, type_);
    bytes_.append(bytes_of(static_cast<PackedLength>(content.size())));
    bytes_.append(content);
}

PartialState DistinctPacker::take() {
    if (count_ == 0)
        return {};
    const std::size_t size = bytes_.size();
    bytes_.clear();
    std::byte* const packed = bytes_.extend(size);
    SET_VARSIZE(packed, size);
    return {std::exchange(count_, 0), PointerGetDatum(packed)};
}

DistinctCounter::DistinctCounter(const StateSpec& spec, std::size_t memory)
    : order_{spec.type, spec.less, spec.collation},
      equal_is_identical_(pg::call([&] { return is_identical_when_equal(spec); })), memory_(memory),
      values_(TypeStorage::of(spec.type)) {
    comparison_.ssup_cxt = context_;
    comparison_.ssup_collation = spec.collation;
    pg::call([&] { PrepareSortSupportFromOrderingOp(spec.less, &comparison_); });
}

void DistinctCounter::add(const PartialState& state) {
    if (state.count == 0)
        return;
    const Bytes packed = ValueNumbers::content_of(state.value, {.length = -1, .by_value = false});
    // With this many values, hashing would find too few of the repeated ones to pay.
    if (spilled_datums_)
        return pg::call([&] {
            for (std::size_t offset = 0; offset < packed.size(); offset += sizeof(Datum))
                spilled_datums_->add(load<Datum>(packed, offset));
        });
    for (std::size_t offset = 0; offset < packed.size();) {
        if (values_.type().by_value) {
            values_.number_of(load<Datum>(packed, offset));
            offset += sizeof(Datum);
        } else {
            const auto size = load<PackedLength>(packed, offset);
            values_.number_of_bytes(slice(packed, offset + sizeof(size), size));
            offset += sizeof(size) + size;
        }
    }
    // The hash table's memory is not given back, so it has to leave room for the sort.
    if (values_.memory() > memory_ / 2)
        spill();
}

void DistinctCounter::spill() {
    const pg::InContext lasting(context_);
    if (values_.type().by_value) {
        Assert(!spilled_datums_);
        spilled_datums_ = pg::make<pg::DatumSorter>(order_, memory_ / 2);
        pg::call([&] {
            for (std::uint32_t number = 0; number < values_.size(); ++number)
                spilled_datums_->add(values_.value(number));
        });
    } else {
        if (!spilled_rows_)
            spilled_rows_ = pg::make<pg::Sorter>(std::span(&order_, 1), 1, memory_ / 2);
        for (std::uint32_t number = 0; number < values_.size(); ++number) {
            const NullableDatum value{values_.value(number), false};
            spilled_rows_->add(&value.value, &value.isnull);
        }
    }
    values_.clear();
}

std::int64_t DistinctCounter::take_count() {
    if (spilled_datums_)
        return count_spilled_datums();
    if (spilled_rows_)
        return count_spilled_rows();
    const std::int64_t count = equal_is_identical_ || values_.size() < 2
                                   ? static_cast<std::int64_t>(values_.size())
                                   : count_unequal();
    values_.clear();
    return count;
}

std::int64_t DistinctCounter::count_spilled_datums() {
    const pg::Owned<pg::DatumSorter> sorter = std::move(spilled_datums_);
    return pg::call([&] {
        sorter->sort();
        std::int64_t count = 0;
        for (Datum value, last = 0; sorter->next(value); last = value)
            count += count == 0 || compare_datums(&last, &value, &comparison_) != 0 ? 1 : 0;
        return count;
    });
}

std::int64_t DistinctCounter::count_spilled_rows() {
    spill();
    const pg::Owned<pg::Sorter> sorter = std::move(spilled_rows_);
    sorter->sort();
    std::int64_t count = 0;
    while (sorter->next())
        count += count == 0 || !sorter->repeats(1) ? 1 : 0;
    return count;
}

std::int64_t DistinctCounter::count_unequal() {
    Vector<Datum> sorted(values_.size());
    for (std::uint32_t number = 0; number < sorted.size(); ++number)
        sorted[number] = values_.value(number);
    return pg::call([&] {
        qsort_arg(sorted.data(), sorted.size(), sizeof(Datum), compare_datums, &comparison_);
        std::int64_t count = 1;
        for (std::size_t at = 1; at < sorted.size(); ++at)
            count += compare_datums(&sorted[at - 1], &sorted[at], &comparison_) != 0 ? 1 : 0;
        return count;
    });
}

} // namespace plwah
