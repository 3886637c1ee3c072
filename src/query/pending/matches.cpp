#include "query/pending/matches.h"

#include "heap/visibility.h"
#include "pg/test_point.h"
#include "query/pending/cache.h"

namespace plwah {

namespace {

constexpr std::uint64_t min_zone_pages = 8;
constexpr std::uint64_t max_zones = 256;

} // namespace

PendingMatches::PendingMatches(const IndexFile& index, const Manifest& manifest, Snapshot snapshot,
                               const Predicate& predicate, Counters& counters, AttributeMask wanted,
                               Rechecks rechecks)
    : index_(index), meta_(manifest.meta), use_heap_(manifest.use_heap), predicate_(predicate),
      counters_(counters), filter_(index.format()),
      rechecked_(index, snapshot, predicate_, wanted, rechecks, counters) {
    pg::test_point("manifest-read");
    check_snapshot_age(index, snapshot);
    rechecked_.find_segments(manifest.segments);
}

void PendingMatches::for_each(const BlockRange& blocks, const RowVisitor& visit) {
    filter_.clear(); // an exception may have ended the last call
    if (use_heap_)
        rechecked_.read_table(blocks, visit);
    else if (zones_.empty())
        read_all(blocks, visit);
    else
        read_zones(blocks, visit);
    rechecked_.read_segments(blocks, visit);
    rechecked_.finish_reading();
    pg::test_point("pending-read");
}

void PendingMatches::read_zones(const BlockRange& blocks, const RowVisitor& visit) {
    for (Zone& zone : zones_) {
        if (zone.blocks.begin >= blocks.end || zone.blocks.end <= blocks.begin)
            continue;
        PendingReader reader(index_, meta_, zone.begin);
        while (reader.page().owner != zone.last_page && reader.next_page())
            test_page(reader, zone, blocks, visit);
    }
}

void PendingMatches::read_all(const BlockRange& blocks, const RowVisitor& visit) {
    const std::uint64_t tested_before = counters_.pending_rows;
    matches_ = 0;
    CachedPendingList cached(index_, meta_);
    if (cached.prepare_search(predicate_)) {
        Zone unused{};
        cached.search(predicate_, [&](Bytes record) {
            filter_.add(record);
            if (filter_.is_full())
                test_gathered(Owner::none, unused, blocks, visit);
        });
        test_gathered(Owner::none, unused, blocks, visit);
        if (const std::optional<PendingPosition> rest = cached.rest())
            read_pages(*rest, blocks, visit);
    } else {
        zones_ = read_pages({meta_.pending_head}, blocks, visit);
    }
    cached.note_selectivity(predicate_, counters_.pending_rows - tested_before, matches_);
    cached.put_back();
}

// Reads the list from a position to its end. Returns its zones, or none if it is too short to
// divide.
Vector<PendingMatches::Zone> PendingMatches::read_pages(PendingPosition begin,
                                                        const BlockRange& blocks,
                                                        const RowVisitor& visit) {
    Vector<Zone> zones;
    Zone zone{begin};
    const std::uint64_t pages = std::max(meta_.pending_pages() / max_zones, min_zone_pages);
    for (PendingReader reader(index_, meta_, begin); reader.next_page();) {
        const std::size_t rows = test_page(reader, zone, blocks, visit);
        zone.last_page = reader.page().owner;
        if (rows > 0 && distance(zone.begin.page.owner, zone.last_page) >= pages)
            zones.push_back(std::exchange(zone, {reader.position()}));
    }
    if (!zones.empty())
        zones.push_back(zone);
    return zones;
}

// Returns the number of rows that end on the page.
std::size_t PendingMatches::test_page(PendingReader& reader, Zone& zone, const BlockRange& blocks,
                                      const RowVisitor& visit) {
    while (reader.next_record()) {
        require(!filter_.is_full(), "the parts of a long pending row hold more than that row");
        filter_.add(reader.row().encoded);
    }
    return test_gathered(reader.page().owner, zone, blocks, visit);
}

// Empties the filter, and returns the number of rows that were in it.
std::size_t PendingMatches::test_gathered(Owner page, Zone& zone, const BlockRange& blocks,
                                          const RowVisitor& visit) {
    pg::call([&] {
        filter_.for_each_match(predicate_, [&](Bytes record) {
            const Tid tid = load<RecordHeader>(record).tid();
            ++matches_;
            zone.blocks = {std::min(zone.blocks.begin, tid.block),
                           std::max(zone.blocks.end, tid.block + 1)};
            if (blocks.contains(tid.block))
                rechecked_.pass_on({tid, record, page}, visit);
        });
    });
    const std::size_t rows = filter_.size();
    counters_.pending_rows += rows;
    filter_.clear();
    return rows;
}

} // namespace plwah
