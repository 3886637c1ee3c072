#include "heap/visibility.h"

#include "index/file/metapage.h"
#include "index/tracking/trigger.h"
#include "pg/test_point.h"
#include "pg/version.h"

extern "C" {
#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"
}

namespace plwah {

void begin_index_scan(const IndexFile& index, Snapshot snapshot, Relation whole_table) {
    pg::call([&] {
        if (whole_table != nullptr)
            PredicateLockRelation(whole_table, snapshot);
        PredicateLockRelation(index.relation(), snapshot);
        pgstat_count_index_scan(index.relation());
    });
}

void check_snapshot_age(const IndexFile& index, Snapshot snapshot) {
    if (!pg::snapshots_can_expire())
        return;
    pg::PinnedBuffer metapage = index.pin(metapage_block);
    metapage.lock_shared();
    pg::call([&] { pg::check_snapshot_age(snapshot, index.relation(), metapage.get()); });
}

RowStates::RowStates(std::optional<SettledRows> settled) : settled_(std::move(settled)) {
    if (settled_) {
        settled_->gone.make_dense();
        settled_->unsettled.make_dense();
    }
}

Visibility::Visibility(Relation table, const IndexFile& index, const Metapage& meta,
                       Snapshot snapshot, Counters& counters,
                       std::optional<bool> leader_has_changed_table)
    : table_(table), index_(index), snapshot_(snapshot), counters_(counters),
      vacuum_count_(meta.vacuum_count) {
    if (!meta.ledger.exists())
        return;
    const bool has_changed = leader_has_changed_table
                                 ? *leader_has_changed_table
                                 : pg::call([&] { return has_changed_table(table); });
    settlement_ = pg::make<Settlement>(index, meta, snapshot, has_changed);
}

bool Visibility::consult_map(const std::function<void(pg::VisibilityMap&)>& ask) const {
    pg::test_point("visibility-map");
    pg::VisibilityMap map(table_);
    ask(map);
    // Locking the metapage also orders this after the unlocked reads of the map.
    if (read_metapage(index_).vacuum_count != vacuum_count_)
        return false;
    check_snapshot_age(index_, snapshot_);
    return true;
}

std::optional<Vector<char>>
Visibility::find_all_visible(std::span<const BlockNumber> blocks) const {
    if (IsolationIsSerializable())
        pg::call([&] {
            for (const BlockNumber block : blocks)
                PredicateLockPage(table_, block, snapshot_);
        });
    Vector<char> all_visible(blocks.size());
    const bool holds = consult_map([&](pg::VisibilityMap& map) {
        for (std::size_t at = 0; at < blocks.size(); ++at)
            all_visible[at] =
                static_cast<char>(map.find(true, blocks[at], blocks[at] + 1) == blocks[at]);
    });
    return holds ? std::optional(std::move(all_visible)) : std::nullopt;
}

std::optional<SettledRows> Visibility::settled_rows(const Segment& segment, std::size_t rows) {
    if (!is_tracked() || !settlement_->pays_for(rows, segment.entry()))
        return std::nullopt;
    std::optional<SettledRows> settled = settlement_->of_segment(segment);
    counters_.segments_settled += settled ? 1 : 0;
    return settled;
}

} // namespace plwah
