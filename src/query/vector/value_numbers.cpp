#include "query/vector/value_numbers.h"

extern "C" {
#include "common/hashfn.h"
}

#include <bit>

namespace plwah {

template <typename Matches>
std::uint32_t& ValueNumbers::slot_for(std::uint32_t hash, Matches&& matches) {
    for (std::size_t at = hash;; ++at) {
        std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
        if (slot == 0 || matches(entries_[slot - 1]))
            return slot;
    }
}

std::uint32_t ValueNumbers::number_of_word(Datum word) {
    // Floats differ only in their high bits, and times often only in their middle ones.
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    const std::uint64_t mixed = word * golden;
    const auto hash = static_cast<std::uint32_t>((mixed ^ mixed >> 32) * golden >> 32);
    std::uint32_t& slot = slot_for(hash, [&](const Entry& entry) { return entry.word == word; });
    return slot != 0 ? slot - 1 : add(slot, {word, hash, 0});
}

std::uint32_t ValueNumbers::number_of_bytes(Bytes content) {
    const std::size_t header = type_.is_varlena() ? VARHDRSZ : 0;
    const auto size = static_cast<std::uint32_t>(content.size());
    const std::uint32_t hash =
        hash_bytes(reinterpret_cast<const unsigned char*>(content.data()), static_cast<int>(size));
    std::uint32_t& slot = slot_for(hash, [&](const Entry& entry) {
        return entry.hash == hash &&
               same_bytes(bytes_.bytes().subspan(entry.word + header, entry.size), content);
    });
    if (slot != 0)
        return slot - 1;

    const std::size_t offset = bytes_.size();
    std::byte* const copy = bytes_.extend(MAXALIGN(header + size));
    if (header > 0)
        SET_VARSIZE(copy, header + size);
    std::ranges::copy(content, copy + header);
    return add(slot, {offset, hash, size});
}

std::uint32_t ValueNumbers::add(std::uint32_t& slot, Entry entry) {
    entries_.push_back(entry);
    slot = size();
    if (2 * size() > slots_.size()) {
        slots_.assign(2 * slots_.size(), 0);
        for (std::uint32_t number = 0; number < size(); ++number)
            slot_for(entries_[number].hash, [](const Entry& /*other*/) { return false; }) =
                number + 1;
    }
    return size() - 1;
}

// The next values are likely to be as many as the last, and clearing their slots takes no longer
// than filling them did.
void ValueNumbers::clear() {
    slots_.assign(std::bit_ceil(std::max<std::size_t>(2 * size(), 16)), 0);
    entries_.clear();
    bytes_.clear();
}

Bytes ValueNumbers::content_of(Datum value, TypeStorage type) {
    char* data = DatumGetPointer(value);
    if (!type.is_varlena())
        return std::as_bytes(std::span(data, type.length > 0 ? type.length : strlen(data) + 1));
    if (VARATT_IS_EXTERNAL(data) || VARATT_IS_COMPRESSED(data))
        data = pg::call([&] { return reinterpret_cast<char*>(PG_DETOAST_DATUM(value)); });
    return std::as_bytes(std::span<char>(VARDATA_ANY(data), VARSIZE_ANY_EXHDR(data)));
}

} // namespace plwah
