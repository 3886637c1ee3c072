#include "pg/sorter.h"

extern "C" {
#include "utils/datum.h"
}

namespace plwah::pg {

Sorter::Sorter(std::span<const SortColumn> columns, std::size_t key_count, std::size_t memory,
               Reading reading)
    : context_("plwah sort"), kept_context_("plwah rows in order"), room_to_keep_(memory / 8) {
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
            keys_[key].ssup_nulls_first = columns[key].nulls_first;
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
        if (keeps_ && try_to_keep({values, nulls}))
            return;
        stop_keeping();
        tuplesort_puttupleslot(state_, store({values, nulls}));
    });
}

void Sorter::add_row(Datum row) {
    call([&] {
        stop_keeping();
        ExecStoreHeapTupleDatum(row, input_);
        tuplesort_puttupleslot(state_, input_);
    });
}

bool Sorter::try_to_keep(RowView row) {
    std::size_t same_keys = 0;
    if (!kept_same_keys_.empty() &&
        compare(kept_row(kept_same_keys_.size() - 1), row, same_keys) > 0)
        return false;
    TupleDesc description = input_->tts_tupleDescriptor;
    if (kept_context_.bytes() + kept_values_.size() * sizeof(Datum) > room_to_keep_)
        return false;
    MemoryContext outer = MemoryContextSwitchTo(kept_context_.get());
    for (int column = 0; column < description->natts; ++column) {
        const FormData_pg_attribute& type = *TupleDescAttr(description, column);
        kept_values_.push_back(row.nulls[column] || type.attbyval
                                   ? row.values[column]
                                   : datumCopy(row.values[column], false, type.attlen));
        kept_nulls_.push_back(static_cast<char>(row.nulls[column]));
    }
    MemoryContextSwitchTo(outer);
    kept_same_keys_.push_back(static_cast<std::uint16_t>(same_keys));
    return true;
}

void Sorter::stop_keeping() {
    if (!std::exchange(keeps_, false))
        return;
    for (std::size_t number = 0; number < kept_same_keys_.size(); ++number) {
        CHECK_FOR_INTERRUPTS();
        tuplesort_puttupleslot(state_, store(kept_row(number)));
    }
    const auto release_all = [](auto& kept) {
        kept.clear();
        kept.shrink_to_fit();
    };
    release_all(kept_values_);
    release_all(kept_nulls_);
    release_all(kept_same_keys_);
    MemoryContextReset(kept_context_.get());
}

Sorter::RowView Sorter::kept_row(std::size_t number) const {
    const std::size_t first = number * input_->tts_tupleDescriptor->natts;
    return {&kept_values_[first], reinterpret_cast<const bool*>(&kept_nulls_[first])};
}

TupleTableSlot* Sorter::store(RowView row) const {
    const int count = input_->tts_tupleDescriptor->natts;
    ExecClearTuple(input_);
    std::copy_n(row.values, count, input_->tts_values);
    std::copy_n(row.nulls, count, input_->tts_isnull);
    return ExecStoreVirtualTuple(input_);
}

Datum Sorter::row() const {
    return call([&] { return ExecFetchSlotHeapTupleDatum(keeps_ ? store(row_) : output_); });
}

void Sorter::sort() {
    call([&] { tuplesort_performsort(state_); });
}

bool Sorter::next() {
    if (keeps_) {
        check_interrupts();
        if (next_kept_ == kept_same_keys_.size())
            return false;
        row_ = kept_row(next_kept_);
        same_keys_ = kept_same_keys_[next_kept_++];
        return true;
    }
    std::swap(previous_, output_);
    const InContext current(context_.get());
    return call([&] {
        CHECK_FOR_INTERRUPTS();
        if (!tuplesort_gettupleslot(state_, true, true, output_, nullptr))
            return false;
        slot_getallattrs(output_);
        row_ = {output_->tts_values, output_->tts_isnull};
        same_keys_ = 0;
        if (!TTS_EMPTY(previous_))
            compare({previous_->tts_values, previous_->tts_isnull}, row_, same_keys_);
        return true;
    });
}

void Sorter::rewind() {
    next_kept_ = 0;
    call([&] {
        ExecClearTuple(output_);
        tuplesort_rescan(state_);
    });
}

int Sorter::compare(RowView a, RowView b, std::size_t& same_keys) const {
    for (same_keys = 0; same_keys < keys_.size(); ++same_keys)
        if (const int order =
                ApplySortComparator(a.values[same_keys], a.nulls[same_keys], b.values[same_keys],
                                    b.nulls[same_keys], &keys_[same_keys]);
            order != 0)
            return order;
    return 0;
}

} // namespace plwah::pg
