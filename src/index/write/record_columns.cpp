#include "index/write/record_columns.h"

namespace plwah {

// Every column starts with two chunks, which a small setting may not even cover.
RecordColumns::RecordColumns(const IndexFile& index, std::size_t memory)
    : index_(index), memory_(std::max(memory, index.attributes() * std::size_t{32} * 1024)),
      context_("plwah buffer") {
    clear();
}

// Fewer if they have long lists, since the buffer cannot spill among them.
std::span<const Record> RecordColumns::decode_some(const RecordBuffer& records, std::size_t begin) {
    const std::size_t most = std::min(decoded_.size(), records.size() - begin);
    std::size_t count = 0;
    for (std::size_t list_bytes = 0; count < most && list_bytes < page_size; ++count) {
        records.get(begin + count, decoded_[count]);
        for (AttributeMask rest = index_.element_attributes(); rest != 0; rest &= rest - 1)
            list_bytes += decoded_[count].keys[std::countr_zero(rest)].bytes.size();
    }
    return std::span(decoded_).first(count);
}

std::span<const Record> RecordColumns::add_some(const RecordBuffer& records, std::size_t begin) {
    pg::check_interrupts();
    const std::span<const Record> some = decode_some(records, begin);
    rows_ += some.size();
    memory_used_ += some.size() * ColumnBuffer::emit_memory_per_row;
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
        if (!index_.has_elements(attribute))
            columns_[attribute].expect(some, attribute);
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute) {
        if (!index_.has_elements(attribute)) {
            memory_used_ += columns_[attribute].add(some, attribute);
            continue;
        }
        const bool counts_repeats = index_.has_array_elements(attribute);
        for (const Record& record : some)
            elements_ += columns_[attribute].add_elements(record.keys[attribute], counts_repeats,
                                                          memory_used_);
    }
    return some;
}

void RecordColumns::emit(Attribute attribute, KeyOrder& order, KeySink& sink) {
    columns_[attribute].emit(first_row_, order, sink);
}

void RecordColumns::clear() {
    columns_.clear();
    context_.reset();
    const pg::InContext current(context_.get());
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
        columns_.emplace_back(index_.format().layout(attribute));
    rows_ = 0;
    elements_ = 0;
    memory_used_ = 0;
}

} // namespace plwah
