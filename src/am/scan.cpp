#include "am/callbacks.h"
#include "index/file/manifest.h"
#include "pg/version.h"
#include "query/filter/evaluator.h"
#include "query/pending/matches.h"
#include "query/predicate/element_test.h"
#include "query/source/block_cursor.h"

extern "C" {
#include "access/relscan.h"
}

namespace plwah::am {

namespace {

Predicate predicate_of(const IndexFile& index, const ScanKeyData& key) {
    const auto attribute = static_cast<Attribute>(key.sk_attno - 1);
    if ((key.sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL)) != 0)
        return Predicate::null_test(attribute, (key.sk_flags & SK_SEARCHNULL) != 0);

    const Comparison comparison{attribute, static_cast<Strategy>(key.sk_strategy), key.sk_subtype};
    const NullableDatum value{key.sk_argument, (key.sk_flags & SK_ISNULL) != 0};
    const bool is_array = (key.sk_flags & SK_SEARCHARRAY) != 0;
    if (index.has_elements(attribute))
        return make_element_test(
            index,
            {comparison, is_array ? ElementTest::Form::any_value : ElementTest::Form::one_value},
            value);
    if (is_array)
        return Predicate::compare_array(index, comparison, Quantifier::any, value);
    return Predicate::compare(index, comparison, value);
}

// Hands TIDs to a TIDBitmap many at a time.
class TidCollector {
  public:
    explicit TidCollector(TIDBitmap* bitmap) : bitmap_(bitmap) {}

    void add(Tid tid, bool needs_recheck) {
        if (count_ == tids_.size() || needs_recheck != needs_recheck_)
            flush();
        needs_recheck_ = needs_recheck;
        tids_[count_++] = item_pointer(tid);
    }

    // Returns the number of TIDs so far.
    int64 flush() {
        pg::check_interrupts();
        pg::call([&] {
            tbm_add_tuples(bitmap_, tids_.data(), static_cast<int>(count_), needs_recheck_);
        });
        return total_ += static_cast<int64>(std::exchange(count_, 0));
    }

  private:
    TIDBitmap* bitmap_;
    std::array<ItemPointerData, 1024> tids_;
    std::size_t count_ = 0;
    bool needs_recheck_ = false; // for all of tids_
    int64 total_ = 0;
};

void collect_segment(SegmentReader& reader, const Predicate& predicate, TidCollector& tids) {
    const CandidateRows found =
        candidate_rows(reader, resolve_query(reader, predicate, 0, Rechecks::included), {});
    if (found.rows.empty())
        return;
    const bool needs_recheck = found.needs_recheck || predicate.may_need_recheck();
    for (BlockCursor cursor(found.rows, reader.row_map()); cursor.block() != no_block;) {
        const BlockNumber block = cursor.block();
        cursor.take([&](Row /*row*/, std::uint16_t offset) {
            tids.add({block, offset}, needs_recheck);
        });
    }
}

// A restart leaves the TIDs of the earlier attempt in the bitmap. That is harmless: they match too
// or are marked for a recheck, and the heap scan tests their visibility.
int64 collect_matches(const IndexFile& index, Snapshot snapshot, const Predicate& predicate,
                      TIDBitmap* bitmap) {
    return WorkShare(nullptr).read(index, [&](const Manifest& manifest) {
        Counters counters;
        TidCollector tids(bitmap);
        PendingMatches(index, manifest, snapshot, predicate, counters, 0, Rechecks::included)
            .for_each({}, [&](const PendingRow& row) { tids.add(row.tid, false); });
        for (const SegmentEntry& entry : manifest.segments) {
            SegmentReader reader(index, entry, counters);
            collect_segment(reader, predicate, tids);
        }
        return tids.flush();
    });
}

} // namespace

IndexScanDesc begin_scan(Relation relation, int key_count, int order_count) {
    return RelationGetIndexScan(relation, key_count, order_count);
}

void rescan(IndexScanDesc scan, ScanKey keys, int /*key_count*/, ScanKey /*orders*/,
            int /*order_count*/) {
    if (keys != nullptr && scan->numberOfKeys > 0)
        memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
}

int64 get_bitmap(IndexScanDesc scan, TIDBitmap* bitmap) {
    pg::count_index_search(scan);
    return pg::entry([&] {
        const pg::ScratchContext scratch("plwah scan");
        const IndexFile index(scan->indexRelation);
        Predicate predicate = Predicate::constant(true);
        for (const ScanKeyData& key : std::span(scan->keyData, scan->numberOfKeys))
            predicate.children.push_back(predicate_of(index, key));
        return collect_matches(index, scan->xs_snapshot, predicate, bitmap);
    });
}

void end_scan(IndexScanDesc /*scan*/) {}

} // namespace plwah::am
