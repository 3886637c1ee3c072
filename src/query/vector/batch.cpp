#include "query/vector/batch.h"

extern "C" {
#include "access/detoast.h"
}

namespace plwah {

void Batch::start(std::span<const Row> rows) {
    pg::check_interrupts();
    batch_context_.reset();
    rows_ = rows;
    for (const pg::Owned<Slot>& slot : slots_)
        if (slot)
            slot->has_codes = slot->has_values = false;
}

void Batch::in_slices(const std::function<void(std::size_t begin)>& step) {
    const std::span<const Row> all = rows_;
    bool is_whole = all.size() <= slice_rows_;
    for (std::size_t begin = 0; begin < all.size();) {
        const std::size_t count = std::min(slice_rows_, all.size() - begin);
        if (!is_whole)
            start(all.subspan(begin, count));
        demand_ = 0;
        try {
            step(begin);
        } catch (const TooLarge&) {
            slice_rows_ = std::max<std::size_t>(count / 4, 1);
            is_whole = false;
            continue;
        }
        begin += count;
        if (count == slice_rows_ && demand_ < memory_ / 4)
            slice_rows_ = std::min(2 * slice_rows_, batch_rows);
    }
    if (!is_whole)
        start(all);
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

Batch::Slot& Batch::slot(int number) {
    if (!slots_[number]) {
        const pg::InContext lasting(source_context_);
        slots_[number] = pg::make<Slot>();
        slots_[number]->column = open_(number);
    }
    return *slots_[number];
}

const Code* Batch::codes(int number) {
    Slot& own = slot(number);
    if (!std::exchange(own.has_codes, true))
        own.column->read(rows_, own.codes.data());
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
