#include "query/order/first_rows.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah {

namespace {

// With its pointer, and with what the allocator adds on average.
std::size_t memory_of(const SortedRow& row) {
    return row.size * 4 / 3 + 32;
}

std::size_t memory_for_rows() {
    return std::size_t{1024} * work_mem;
}

} // namespace

FirstRows::FirstRows(const IndexFile& index, std::span<const SortKey> keys,
                     std::span<const Attribute> outputs)
    : keys_(keys), supports_(keys.size()), offered_(keys.size()) {
    for (std::size_t at = 0; at < keys.size(); ++at) {
        fields_.push_back({keys[at].attribute, KeyType(index, keys[at].attribute)});
        SortSupportData& support = supports_[at];
        support.ssup_cxt = CurrentMemoryContext;
        support.ssup_collation = index.relation()->rd_indcollation[keys[at].attribute];
        support.ssup_nulls_first = keys[at].nulls_first;
        pg::call([&] { PrepareSortSupportFromOrderingOp(keys[at].less, &support); });
        support.ssup_reverse = keys[at].descending;
    }
    for (const Attribute attribute : outputs)
        fields_.push_back({attribute, KeyType(index, attribute)});
}

void FirstRows::begin(std::size_t wanted) {
    rows_.clear();
    wanted_ = wanted;
    memory_used_ = 0;
    bound_ = nullptr;
}

bool FirstRows::offer(const Record& record, std::optional<RowOrigin> outputs) {
    for (std::size_t at = 0; at < keys_.size(); ++at) {
        const Key& key = record.keys[keys_[at].attribute];
        offered_[at] = {key.null ? 0 : fields_[at].type.datum(key), key.null};
    }
    const auto follows = [&](const SortedRow& row) {
        const pg::InContext current(temp_context_.get());
        return pg::call([&] { return compare(offered_.data(), record.tid, row) > 0; });
    };
    if (bound_ != nullptr && follows(*bound_))
        return true;
    if (position_ && !follows(*position_))
        return false;

    rows_.push_back(copy(record, outputs));
    is_sorted_ = false;
    memory_used_ += memory_of(*rows_.back());
    if (memory_used_ > memory_for_rows())
        wanted_ = std::clamp<std::size_t>(rows_.size() * 2 / 3, 1, wanted_);
    if (rows_.size() >= 2 * wanted_ || memory_used_ > memory_for_rows())
        sort();
    return true;
}

pg::Owned<SortedRow> FirstRows::copy(const Record& record, std::optional<RowOrigin> outputs) const {
    const auto fields = std::span(fields_).first(outputs ? fields_.size() : keys_.size());
    const std::size_t fixed_size = sizeof(SortedRow) + fields.size() * sizeof(NullableDatum);
    std::size_t size = fixed_size;
    for (const Field& field : fields)
        if (!field.type.by_value())
            size += MAXALIGN(record.keys[field.attribute].bytes.size());

    std::byte* const memory = Allocator<std::byte>(rows_.get_allocator()).allocate(size);
    pg::Owned<SortedRow> row(new (memory)
                                 SortedRow{record.tid, outputs.value_or(RowOrigin()),
                                           outputs.has_value(), static_cast<std::uint32_t>(size)});
    auto* value = reinterpret_cast<NullableDatum*>(memory + sizeof(SortedRow));
    std::byte* bytes = memory + fixed_size;
    for (const Field& field : fields) {
        Key key = record.keys[field.attribute];
        if (!field.type.by_value()) {
            std::ranges::copy(key.bytes, bytes);
            key.bytes = {bytes, key.bytes.size()};
            bytes += MAXALIGN(key.bytes.size());
        }
        *value++ = {key.null ? 0 : field.type.datum(key), key.null};
    }
    return row;
}

// May ereport, and leaks into the current context, which has to be temp_context_.
int FirstRows::compare(const NullableDatum* values, Tid tid, const SortedRow& other) {
    if (++comparisons_ % 64 == 0) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(temp_context_.get());
    }
    for (std::size_t at = 0; at < keys_.size(); ++at) {
        const NullableDatum theirs = other.values()[at];
        if (const int order = ApplySortComparator(values[at].value, values[at].isnull, theirs.value,
                                                  theirs.isnull, &supports_[at]))
            return order;
    }
    return int{other.tid < tid} - int{tid < other.tid};
}

const SortedRow* FirstRows::sort() {
    if (!std::exchange(is_sorted_, true)) {
        // Unlike std::sort, qsort_arg stays in bounds whatever the comparison function says.
        const auto compare_rows = [](const void* a, const void* b, void* self) {
            const SortedRow& row = **static_cast<const pg::Owned<SortedRow>*>(a);
            return static_cast<FirstRows*>(self)->compare(
                row.values(), row.tid, **static_cast<const pg::Owned<SortedRow>*>(b));
        };
        const pg::InContext current(temp_context_.get());
        pg::call([&] {
            qsort_arg(rows_.data(), rows_.size(), sizeof(rows_.front()), compare_rows, this);
        });
    }
    for (; rows_.size() > wanted_; rows_.pop_back())
        memory_used_ -= memory_of(*rows_.back());
    return bound_ = rows_.size() == wanted_ ? rows_.back().get() : nullptr;
}

void FirstRows::advance() {
    Assert(is_sorted_ && !rows_.empty());
    position_ = std::move(rows_.back());
    begin(wanted_);
}

} // namespace plwah
