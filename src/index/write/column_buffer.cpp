#include "index/write/column_buffer.h"

extern "C" {
#include "common/hashfn.h"
}

namespace plwah {

namespace {

constexpr std::size_t column_chunk_size = 8192;

// A key takes an entry in keys_ and two slots in table_, each counted three times because the old
// array still exists while it doubles, and an element in each of the arrays that sort it.
constexpr std::size_t memory_per_key = 3 * sizeof(Key) + 3 * 2 * 8 + 16;

constexpr std::uint32_t golden_multiplier = 0x9E3779B9;

// Keys of one, two or four bytes get Fibonacci hashing. The multiplier is odd, so no two such keys
// have the same hash, and its high bits, which the table uses, spread a dense range of integers
// almost without collisions.
inline std::uint32_t hash_key(Bytes bytes) {
    switch (bytes.size()) {
    case 1:
        return golden_multiplier * load<std::uint8_t>(bytes);
    case 2:
        return golden_multiplier * load<std::uint16_t>(bytes);
    case 4:
        return golden_multiplier * load<std::uint32_t>(bytes);
    default:
        return hash_bytes(reinterpret_cast<const unsigned char*>(bytes.data()),
                          static_cast<int>(bytes.size()));
    }
}

// The last chunk, after starting a new one if that lacks room.
template <typename T>
Vector<T>& chunk_with_room(Vector<Vector<T>>& chunks, std::size_t items, std::size_t& memory) {
    if (chunks.empty() || chunks.back().capacity() - chunks.back().size() < items) [[unlikely]] {
        chunks.emplace_back(Allocator<T>(chunks.get_allocator()));
        chunks.back().reserve(column_chunk_size / sizeof(T));
        memory += column_chunk_size + 3 * sizeof(Vector<T>);
    }
    return chunks.back();
}

} // namespace

ColumnBuffer::ColumnBuffer(KeyLayout layout)
    : hash_is_exact_(layout.size == 1 || layout.size == 2 || layout.size == 4) {}

void ColumnBuffer::expect(std::span<const Record> records, Attribute attribute) {
    if (2 * (keys_.size() + records.size()) > table_.size()) [[unlikely]]
        grow_table();
    for (std::size_t row = 0; row < records.size(); ++row) {
        const Key& key = records[row].keys[attribute];
        expected_hashes_[row] = key.null ? 0 : hash_key(key.bytes);
        __builtin_prefetch(&table_[first_slot(expected_hashes_[row])]);
    }
}

std::size_t ColumnBuffer::add(std::span<const Record> records, Attribute attribute) {
    std::size_t memory = 0;
    Vector<KeyNumber>& numbers = chunk_with_room(key_of_row_, records.size(), memory);
    for (std::size_t row = 0; row < records.size(); ++row) {
        const Key& key = records[row].keys[attribute];
        if (key.null && null_key_ == no_key)
            null_key_ = add_key(key, memory);
        numbers.push_back(key.null ? null_key_ : find_or_add(key, expected_hashes_[row], memory));
    }
    return memory;
}

ColumnBuffer::KeyNumber ColumnBuffer::add(const Key& key, std::size_t& memory) {
    const KeyNumber number = number_of(key, memory);
    chunk_with_room(key_of_row_, 1, memory).push_back(number);
    return number;
}

std::size_t ColumnBuffer::add_elements(const Key& list, bool counts_repeats, std::size_t& memory) {
    std::size_t count = 0;
    const auto append = [&](KeyNumber number) {
        chunk_with_room(key_of_row_, 1, memory).push_back(number | (count++ > 0 ? same_row : 0));
    };
    ++lists_;
    (list.has_value() ? ElementList(list.bytes) : ElementList()).for_each([&](Key element) {
        require(element.bytes.size() <= max_key_size, "a pending row has too long a key");
        const KeyNumber number = number_of(element, memory);
        if (number >= last_uses_.size()) {
            last_uses_.resize(keys_.size());
            memory += 3 * sizeof(LastUse);
        }
        if (LastUse& use = last_uses_[number]; use.row != lists_) {
            use = {lists_, 0};
            append(number);
        } else if (counts_repeats) {
            element.repeat += ++use.repeats;
            append(number_of(element, memory));
        }
    });
    if (count == 0)
        append(number_of(list.has_value() ? no_elements_key : list, memory));
    memory += count * emit_memory_per_row;
    return count;
}

ColumnBuffer::KeyNumber ColumnBuffer::number_of(const Key& key, std::size_t& memory) {
    if (2 * (keys_.size() + 1) > table_.size()) [[unlikely]]
        grow_table();
    if (!key.null || key.repeat != 0)
        return find_or_add(key, hash_key(key.bytes) + key.repeat * golden_multiplier, memory);
    if (null_key_ == no_key)
        null_key_ = add_key(key, memory);
    return null_key_;
}

// This is double hashing, so that no pattern of integers can build up a long cluster. The stride is
// odd and the table's size a power of two, so the probes reach every slot.
inline ColumnBuffer::KeyNumber ColumnBuffer::find_or_add(const Key& key, std::uint32_t hash,
                                                         std::size_t& memory) {
    for (std::size_t at = first_slot(hash);; at += murmurhash32(hash) | 1) {
        Slot& slot = table_[at & (table_.size() - 1)];
        if (slot.key == no_key)
            slot = {hash, add_key(key, memory)};
        else if (slot.hash != hash || !(hash_is_exact_ || keys_[slot.key].identical(key)))
            continue;
        return slot.key;
    }
}

ColumnBuffer::KeyNumber ColumnBuffer::add_key(const Key& key, std::size_t& memory) {
    const std::size_t size = align_up(key.bytes.size(), 8);
    Vector<std::byte>& chunk = chunk_with_room(key_bytes_, size, memory);
    chunk.resize(chunk.size() + size);
    const std::span<std::byte> copy = std::span(chunk).last(size).first(key.bytes.size());
    std::ranges::copy(key.bytes, copy.begin());
    keys_.push_back({copy, key.null, key.repeat});
    memory += memory_per_key;
    return keys_.size() - 1;
}

void ColumnBuffer::grow_table() {
    Vector<Slot> old(std::max<std::size_t>(2 * table_.size(), 256), table_.get_allocator());
    table_.swap(old);
    for (const Slot& slot : old) {
        if (slot.key == no_key)
            continue;
        std::size_t at = first_slot(slot.hash);
        while (table_[at & (table_.size() - 1)].key != no_key)
            at += murmurhash32(slot.hash) | 1;
        table_[at & (table_.size() - 1)] = slot;
    }
}

void ColumnBuffer::list_places(std::span<const KeyNumber> sorted, KeyNumber* by_row) const {
    Vector<KeyNumber> place_of(sorted.size());
    for (KeyNumber place = 0; place < sorted.size(); ++place)
        place_of[sorted[place]] = place;
    for (const Vector<KeyNumber>& chunk : key_of_row_)
        for (const KeyNumber key : chunk)
            *by_row++ = place_of[key];
}

// A counting sort brings each key's rows together.
void ColumnBuffer::emit(Row first_row, KeyOrder& order, KeySink& sink) const {
    const Vector<KeyNumber> sorted = order.sort(keys_);

    Vector<Row> next_position(keys_.size());
    for (const Vector<KeyNumber>& chunk : key_of_row_)
        for (const KeyNumber key : chunk)
            ++next_position[key & ~same_row];
    Row total = 0;
    for (const KeyNumber key : sorted)
        total += std::exchange(next_position[key], total);

    if (const std::span<KeyNumber> by_row = sink.lend_key_numbers(); !by_row.empty()) {
        require(first_row == 0 && by_row.size() == total, "a buffer is not its whole segment");
        list_places(sorted, by_row.data());
    }

    Vector<Row> grouped(total);
    Row row = first_row - 1;
    for (const Vector<KeyNumber>& chunk : key_of_row_) {
        pg::check_interrupts();
        for (std::size_t at = 0; at < chunk.size(); ++at) {
            if (at + rows_at_once < chunk.size())
                __builtin_prefetch(&grouped[next_position[chunk[at + rows_at_once] & ~same_row]]);
            row += (chunk[at] & same_row) == 0 ? 1 : 0;
            grouped[next_position[chunk[at] & ~same_row]++] = row;
        }
    }

    Row begin = 0;
    for (const KeyNumber key : sorted) {
        pg::check_interrupts();
        sink.begin_key(keys_[key]);
        sink.add_rows(std::span(grouped).subspan(begin, next_position[key] - begin));
        sink.end_key();
        begin = next_position[key];
    }
}

} // namespace plwah
