#include "query/vector/batch.h"

namespace plwah {

void Batch::start(std::span<const Row> rows) {
    pg::check_interrupts();
    batch_context_.reset();
    rows_ = rows;
    for (const pg::Owned<Slot>& slot : slots_)
        if (slot)
            slot->has_codes = slot->has_values = false;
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
