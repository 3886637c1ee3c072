#include "pg/sorter.h"

namespace plwah::pg {

Sorter::Sorter(std::span<const SortColumn> columns, std::size_t key_count, std::size_t memory,
               Reading reading)
    : context_("plwah sort") {
    const InContext current(context_.get());
    Vector<AttrNumber> numbers;
    Vector<Oid> operators;
    Vector<Oid> collations;
    for (const SortColumn& column : columns.first(key_count)) {
        numbers.push_back(static_cast<AttrNumber>(numbers.size() + 1));
        operators.push_back(column.less);
        collations.push_back(column.collation);
    }
    call([&] {
        TupleDesc description = CreateTemplateTupleDesc(static_cast<int>(columns.size()));
        AttrNumber number = 0;
        for (const SortColumn& column : columns)
            TupleDescInitEntry(description, ++number, nullptr, column.type, -1, 0);
        input_ = MakeSingleTupleTableSlot(description, &TTSOpsVirtual);
        output_ = MakeSingleTupleTableSlot(description, &TTSOpsMinimalTuple);
        previous_ = MakeSingleTupleTableSlot(description, &TTSOpsMinimalTuple);
        keys_ = {static_cast<SortSupport>(palloc0(key_count * sizeof(SortSupportData))), key_count};
        auto* const nulls_first = static_cast<bool*>(palloc(key_count * sizeof(bool)));
        for (std::size_t key = 0; key < key_count; ++key) {
            nulls_first[key] = columns[key].nulls_first;
            keys_[key].ssup_cxt = context_.get();
            keys_[key].ssup_collation = collations[key];
            PrepareSortSupportFromOrderingOp(operators[key], &keys_[key]);
        }
        state_ = tuplesort_begin_heap(
            description, static_cast<int>(key_count), numbers.data(), operators.data(),
            collations.data(), nulls_first, static_cast<int>(memory / 1024), nullptr,
            reading == Reading::repeated ? TUPLESORT_RANDOMACCESS : TUPLESORT_NONE);
    });
}

Sorter::~Sorter() {
    release([&] { tuplesort_end(state_); });
}

void Sorter::add(const Datum* values, const bool* nulls) {
    call([&] {
        const int count = input_->tts_tupleDescriptor->natts;
        ExecClearTuple(input_);
        std::copy_n(values, count, input_->tts_values);
        std::copy_n(nulls, count, input_->tts_isnull);
        tuplesort_puttupleslot(state_, ExecStoreVirtualTuple(input_));
    });
}

void Sorter::add_row(Datum row) {
    call([&] {
        ExecStoreHeapTupleDatum(row, input_);
        tuplesort_puttupleslot(state_, input_);
    });
}

Datum Sorter::row() const {
    return call([&] { return ExecFetchSlotHeapTupleDatum(output_); });
}

void Sorter::sort() {
    call([&] { tuplesort_performsort(state_); });
}

bool Sorter::next() {
    std::swap(previous_, output_);
    const InContext current(context_.get());
    return call([&] {
        CHECK_FOR_INTERRUPTS();
        if (!tuplesort_gettupleslot(state_, true, true, output_, nullptr))
            return false;
        slot_getallattrs(output_);
        same_keys_ = TTS_EMPTY(previous_) ? 0 : count_same_keys();
        return true;
    });
}

void Sorter::rewind() {
    call([&] {
        ExecClearTuple(output_);
        tuplesort_rescan(state_);
    });
}

std::size_t Sorter::count_same_keys() {
    std::size_t key = 0;
    while (key < keys_.size() &&
           ApplySortComparator(previous_->tts_values[key], previous_->tts_isnull[key],
                               output_->tts_values[key], output_->tts_isnull[key],
                               &keys_[key]) == 0)
        ++key;
    return key;
}

} // namespace plwah::pg
