#include "pg/storage/visibility_map.h"

extern "C" {
#include "access/visibilitymap.h"
}

#include <cstdint>
#include <cstring>

namespace plwah::pg {

namespace {

// The map's pages are read directly, because PostgreSQL's functions take a call for each block,
// which for a large table costs more than all the rest of a count. The layout is part of the
// on-disk format: two bits for each block, of which the lower one means all-visible.
constexpr BlockNumber blocks_per_byte = 8 / BITS_PER_HEAPBLOCK;
constexpr BlockNumber blocks_per_word = 8 * blocks_per_byte;
constexpr BlockNumber blocks_per_map_page =
    (BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * blocks_per_byte;
constexpr std::uint64_t all_visible_bits = 0x5555555555555555;
static_assert(BITS_PER_HEAPBLOCK == 2 && VISIBILITYMAP_ALL_VISIBLE == 1 &&
              blocks_per_map_page % blocks_per_word == 0);

BlockNumber find_in_page(const unsigned char* bits, bool all_visible, BlockNumber at,
                         BlockNumber end) {
    // A word in which all 32 blocks have the unwanted state is skipped at once. The mask is the
    // same in every byte, so byte order does not matter.
    const std::uint64_t other = all_visible ? 0 : all_visible_bits;
    while (at < end) {
        if (at % blocks_per_word == 0) {
            std::uint64_t word;
            std::memcpy(&word, bits + at / blocks_per_byte, sizeof(word));
            if ((word & all_visible_bits) == other) {
                at += blocks_per_word;
                continue;
            }
        }
        const unsigned status = bits[at / blocks_per_byte] >> at % blocks_per_byte * 2;
        if (((status & VISIBILITYMAP_ALL_VISIBLE) != 0) == all_visible)
            return at;
        ++at;
    }
    return end;
}

} // namespace

VisibilityMap::~VisibilityMap() {
    if (buffer_ != InvalidBuffer && !error_in_flight())
        ReleaseBuffer(buffer_);
}

BlockNumber VisibilityMap::find(bool all_visible, BlockNumber begin, BlockNumber end) {
    while (begin < end) {
        const unsigned char* const bits = bits_for(begin);
        if (bits == nullptr)
            return all_visible ? end : begin;
        const BlockNumber first = begin - begin % blocks_per_map_page;
        const BlockNumber stop = std::min(end - first, blocks_per_map_page);
        const BlockNumber found = find_in_page(bits, all_visible, begin - first, stop);
        begin = first + found;
        if (found < stop)
            break;
    }
    return begin;
}

// Returns the bits of the map page that covers the block, or null beyond the end of the map, where
// nothing is all-visible. visibilitymap_get_status is called only to pin that page.
const unsigned char* VisibilityMap::bits_for(BlockNumber block) {
    if (block / blocks_per_map_page != map_page_) {
        check_interrupts();
        call([&] { visibilitymap_get_status(table_, block, &buffer_); });
        map_page_ = block / blocks_per_map_page;
    }
    if (buffer_ == InvalidBuffer)
        return nullptr;
    return reinterpret_cast<const unsigned char*>(PageGetContents(BufferGetPage(buffer_)));
}

} // namespace plwah::pg
