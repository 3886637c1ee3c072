// Arbitrary bytes as the body of a manifest page and of the metapage.
#include <algorithm>

#include "page_input.h"

namespace plwah::fuzz {
namespace {

std::size_t count_entries(Bytes body) {
    Vector<SegmentEntry> entries;
    decode_segment_entries(body, entries);
    expect(same_bytes(std::as_bytes(std::span(entries)), body));
    for (const SegmentEntry& entry : entries) {
        expect(entry.live_rows() > 0 && entry.live_rows() <= max_segment_rows);
        expect(entry.id >= Owner::first_id && entry.id < Owner::first_pending);
        expect(entry.first_heap_block <= entry.last_heap_block);
    }
    return entries.size();
}

void check_manifest(Bytes body) {
    accepts([&] { count_entries(body); });
    const Metapage meta = decode_metapage(body);
    expect(meta.pending_pages() > 0 && body.size() >= meta.stored_size());
    const std::size_t entries = count_entries(body.subspan(meta.stored_size()));
    expect(entries == std::min<std::size_t>(meta.segment_count, metapage_entries));
    expect(entries == meta.segment_count || meta.overflow.block != no_block);
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::decode_input(data, size, plwah::fuzz::check_manifest);
}
