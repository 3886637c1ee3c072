#include "query/gpu/cache.h"

#include <bit>

namespace plwah::gpu {

namespace {

// Slices are small enough that loading one holds no query up, and few enough for one launch.
Rank ranks_per_slice(Rank ranks) {
    return std::clamp<Rank>(std::bit_ceil(ranks) / 256, 1 << 10, 1 << 16);
}

// A number that no other index has had in this backend, nor this one before its relation cache
// entry was last invalidated. PostgreSQL frees rd_amcache then.
std::uint64_t epoch_of(Relation index) {
    static std::uint64_t last_epoch = 0;
    if (index->rd_amcache == nullptr) {
        void* const memory =
            pg::call([&] { return MemoryContextAlloc(index->rd_indexcxt, sizeof(last_epoch)); });
        index->rd_amcache = new (memory) std::uint64_t(++last_epoch);
    }
    return *static_cast<const std::uint64_t*>(index->rd_amcache);
}

} // namespace

CachedSegment::CachedSegment(Job& job, SegmentReader& reader)
    : job_(job), reader_(reader), segment_(reader.segment()), stamp_(stamp_of(segment_)) {}

// The epoch alone would do, but VACUUM and ANALYZE change it whenever they update statistics.
CachedSegment::Stamp CachedSegment::stamp_of(const Segment& segment) {
    const IndexFile& index = segment.index();
    {
        const pg::PinnedBuffer summary = index.lock_for_reading(segment.entry().summary, 0);
        body_of(summary.page(), segment.entry().id, PageKind::summary); // or StaleLink
        const XLogRecPtr lsn = PageGetLSN(summary.page());
        if (RelationNeedsWAL(index.relation()) && lsn != InvalidXLogRecPtr)
            return {true, lsn};
    }
    return {false, epoch_of(index.relation())};
}

Vector<Slice> CachedSegment::slices_of(const Bitmaps& bitmaps) const {
    if (bitmaps.tree != Tree::keys)
        return {{bitmaps.tree, bitmaps.attribute, bitmaps.ranks.ranges().front()}};
    const Rank end = segment_.summary().attribute(bitmaps.attribute).ranks;
    const Rank size = ranks_per_slice(end);
    Vector<Slice> slices;
    Rank begin = 0;
    for (const RankRange range : bitmaps.ranks.ranges())
        for (begin = std::max(begin, range.begin / size * size); begin < range.end; begin += size)
            slices.push_back({Tree::keys, bitmaps.attribute, {begin, std::min(begin + size, end)}});
    return slices;
}

PlwahGpuKey CachedSegment::key_of(const Slice& slice) const {
    const SegmentEntry& entry = segment_.entry();
    const std::uint64_t index = RelationGetRelid(segment_.index().relation());
    const std::uint64_t kind = std::uint64_t{slice.attribute} << 16 |
                               static_cast<std::uint64_t>(slice.tree) << 8 |
                               static_cast<std::uint64_t>(stamp_.is_lsn);
    return {{index << 32 | kind, static_cast<std::uint64_t>(entry.id), stamp_.value,
             slice.tree == Tree::dead_set ? static_cast<std::uint64_t>(entry.dead_set_id)
                                          : slice.ranks.end}};
}

bool CachedSegment::has(const Slice& slice) {
    const PlwahGpuKey key = key_of(slice);
    bool found = false;
    job_.call(&PlwahGpuModule::find_slice, &key, &found);
    return found;
}

std::uint64_t CachedSegment::load(const Slice& slice) {
    job_.call(&PlwahGpuModule::begin_slice, segment_.rows());
    try {
        add_pieces(slice);
    } catch (const StaleLink&) {
        throw;
    } catch (const Malformed& damage) {
        // The CPU may have no need of the damaged part of the slice.
        throw CpuFallback::because(Outcome::damaged, damage.what());
    }
    const PlwahGpuKey key = key_of(slice);
    std::uint64_t bytes = 0;
    job_.wait();
    job_.call(&PlwahGpuModule::end_slice, &key, &bytes);
    record_cache_miss();
    return bytes;
}

void CachedSegment::add_pieces(const Slice& slice) {
    Rank rank = 0;
    const auto add = [&](const Piece& piece) {
        pg::check_interrupts();
        job_.call(&PlwahGpuModule::add_piece, rank, piece.first_row, piece.end_row,
                  piece.codec == Codec::plwah16 ? 16 : 32, piece.bytes.data(), piece.bytes.size());
    };
    const auto add_entry = [&](const TreeEntry& entry) {
        ++reader_.counters().bitmaps;
        reader_.bitmaps().for_each_copied_piece(entry, all_pieces, add);
    };
    switch (slice.tree) {
    case Tree::keys:
        return reader_.for_each_key(slice.attribute, {slice.ranks.begin, slice.ranks.end},
                                    [&](const TreeEntry& key) {
                                        rank = key.begin;
                                        if (rank >= slice.ranks.begin)
                                            add_entry(key);
                                    });
    case Tree::bins:
        return add_entry(segment_.bin_ending_at(slice.attribute, slice.ranks.end).entry());
    case Tree::dead_set:
        return segment_.for_each_dead_piece(all_pieces, add);
    }
}

} // namespace plwah::gpu
