#include "query/vector/batch.h"

extern "C" {
#include "access/detoast.h"
}

#include <numeric>

namespace plwah {

namespace {

// The places ascend, so `to` may be `from`.
void pick(const Batch::Rows::Numbers& from, std::span<const Place> places,
          Batch::Rows::Numbers& to) {
    std::uint32_t* out = to.data();
    for (const Place place : places)
        *out++ = from[place];
}

} // namespace

std::span<const Row> first_numbers(std::size_t count) {
    static constexpr Batch::Rows::Numbers numbers = [] {
        Batch::Rows::Numbers all{};
        std::iota(all.begin(), all.end(), 0);
        return all;
    }();
    return std::span(numbers).first(count);
}

void Batch::Rows::assign(const Rows& other) {
    size = other.size;
    has_weights = other.has_weights;
    tag_count = other.tag_count;
    tags.resize(std::max(tags.size(), tag_count));
    std::copy_n(other.numbers.begin(), size, numbers.begin());
    std::copy_n(other.weights.begin(), has_weights ? size : 0, weights.begin());
    for (std::size_t position = 0; position < tag_count; ++position)
        std::copy_n(other.tags[position].begin(), size, tags[position].begin());
}

void Batch::start(std::span<const Row> rows, const Row* weights) {
    Assert(rows.size() <= batch_rows && std::ranges::is_sorted(rows));
    std::ranges::copy(rows, rows_.numbers.begin());
    rows_.has_weights = weights != nullptr;
    if (rows_.has_weights)
        std::copy_n(weights, rows.size(), rows_.weights.begin());
    rows_.size = rows.size();
    rows_.tag_count = 0;
    show(0, rows_.size);
}

void Batch::restore(const Rows& saved, std::span<const Place> places) {
    pick(saved.numbers, places, rows_.numbers);
    if (saved.has_weights)
        pick(saved.weights, places, rows_.weights);
    for (std::size_t position = 0; position < saved.tag_count; ++position)
        pick(saved.tags[position], places, rows_.tags[position]);
    rows_.size = places.size();
    rows_.has_weights = saved.has_weights;
    rows_.tag_count = saved.tag_count;
    show(0, rows_.size);
}

void Batch::keep(ActiveRows rows) {
    Assert(rows.size == rows_.size && size_ == rows_.size);
    if (rows.flags == nullptr || memchr(rows.flags, 0, rows.size) == nullptr)
        return;
    std::array<Place, batch_rows> places;
    restore(rows_, rows.list(places));
}

void Batch::push_tag() {
    if (++rows_.tag_count > rows_.tags.size())
        rows_.tags.emplace_back();
}

void Batch::show(std::size_t begin, std::size_t size) {
    begin_ = begin;
    size_ = size;
    free_values();
}

void Batch::free_values() {
    pg::check_interrupts();
    batch_context_.reset();
    for (const pg::Owned<Slot>& slot : slots_)
        if (slot)
            slot->has_codes = slot->has_values = false;
}

void Batch::in_slices(const std::function<void(std::size_t begin)>& step) {
    const pg::InContext current(batch_context());
    for (std::size_t begin = 0; begin < rows_.size;) {
        const std::size_t count = std::min(slice_rows_, rows_.size - begin);
        if (count < rows_.size)
            show(begin, count);
        demand_ = 0;
        try {
            step(begin);
        } catch (const TooLarge&) {
            slice_rows_ = std::max<std::size_t>(count / 4, 1);
            continue;
        }
        begin += count;
        if (count == slice_rows_ && demand_ < memory_ / 4)
            slice_rows_ = std::min(2 * slice_rows_, batch_rows);
    }
    if (size_ < rows_.size)
        show(0, rows_.size);
}

void Batch::check_varlenas(const Values& values, ActiveRows rows, std::size_t longest) {
    if (values.scale != Values::unscaled || longest * rows.size <= memory_ / 8)
        return;
    std::size_t bytes = 0;
    rows.for_each([&](std::size_t row) {
        bytes += values.is_null(row) ? 0 : toast_raw_datum_size(values.datum(row));
    });
    check_memory(bytes);
}

void Batch::supply(int number, pg::Owned<Column> column) {
    Assert(!slots_[number]);
    slots_[number] = pg::make<Slot>(std::move(column));
}

Batch::Slot& Batch::slot(int number) {
    if (!slots_[number]) {
        const pg::InContext lasting(source_context_);
        supply(number, source_.open(number));
    }
    return *slots_[number];
}

const Code* Batch::codes(int number) {
    Slot& own = slot(number);
    if (!std::exchange(own.has_codes, true))
        own.column->read(std::span(rows_.numbers).subspan(begin_, size_), own.codes.data());
    return own.codes.data();
}

const Values& Batch::values(int number) {
    Slot& own = slot(number);
    if (!own.values) {
        const pg::InContext lasting(source_context_);
        own.values = pg::make<Values>();
    }
    if (!std::exchange(own.has_values, true)) {
        const pg::InContext current(batch_context());
        own.column->decode({codes(number), size()}, *own.values);
    }
    return *own.values;
}

} // namespace plwah
