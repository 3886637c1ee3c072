// Comparing an index with its table. Both give each row as its TID and a 64-bit digest of its keys,
// and one sort brings the two together.
#include "index/file/key.h"
#include "index/file/manifest.h"
#include "index/file/pending_list.h"
#include "index/maintenance/verify.h"
#include "index/segment/row_values.h"
#include "pg/sorter.h"

extern "C" {
#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/snapmgr.h"
}

namespace plwah {

namespace {

enum class BuildSide : std::uint8_t { index, heap };

// Hashes the uncompressed value, since the table and the index may have compressed it differently.
// For the same reason a long value may be oversized on one side alone, so all of those hash alike.
// A row's digest is the sum over its keys.
std::uint64_t digest_of(const IndexFile& index, Attribute attribute, const Key& key) {
    const auto hash = [&](const void* data, std::size_t size) {
        return hash_bytes_extended(static_cast<const unsigned char*>(data), static_cast<int>(size),
                                   attribute + 1);
    };
    if (key.null)
        return key.repeat == 0 ? 0 : hash(key.is_element() ? "n" : "e", 1);
    const std::uint64_t of_long_value = hash("", 0);
    const std::size_t size = index.key_layout(attribute).size;
    if (key.is_oversized() || size > max_key_size)
        return of_long_value;
    if (size != KeyLayout::variable)
        return hash(key.bytes.data(), key.bytes.size());
    auto* const stored =
        reinterpret_cast<varlena*>(DatumGetPointer(KeyType(index, attribute).datum(key)));
    return pg::call([&] {
        if (toast_raw_datum_size(PointerGetDatum(stored)) > max_key_size)
            return of_long_value;
        varlena* const plain = detoast_attr(stored);
        const std::uint64_t digest = hash(plain, VARSIZE(plain));
        if (plain != stored)
            pfree(plain);
        return digest;
    });
}

class HeapComparison {
  public:
    HeapComparison(const IndexFile& index, Relation heap)
        : index_(index), heap_(heap), memory_(pg::maintenance_memory() / 2),
          rows_(columns, 1, memory_) {}

    void add_index(const Manifest& manifest) {
        for (PendingReader reader(index_, manifest.meta); reader.next();)
            add(BuildSide::index, reader.decode());
        // After a VACUUM, a pending row may have the TID of a row that this manifest has as live.
        tids_are_distinct_ = read_metapage(index_).vacuum_count == manifest.meta.vacuum_count;
        for (const SegmentEntry& entry : manifest.segments)
            add_segment(Segment(index_, entry));
    }

    // The table is scanned as for a concurrent build. That returns just the rows that the snapshot
    // sees, each with the TID of its HOT chain's root, which is the TID that the index has.
    void add_heap(Snapshot snapshot) {
        const pg::ScratchContext scratch("plwah heap scan");
        RecordMaker maker(index_);
        pg::Context row_context("plwah heap record");
        auto add_row = [&](ItemPointer tid, Datum* values, bool* nulls) {
            row_context.reset();
            std::optional<pg::InContext> for_keys(row_context.get());
            const Record& record = maker.make(*tid, values, nulls);
            for_keys.reset();
            add(BuildSide::heap, record);
        };
        const auto callback = [](Relation /*index*/, ItemPointer tid, Datum* values, bool* nulls,
                                 bool /*is_alive*/, void* argument) {
            pg::entry([&] { (*static_cast<decltype(add_row)*>(argument))(tid, values, nulls); });
        };
        pg::call([&] {
            IndexInfo* const info = BuildIndexInfo(index_.relation());
            info->ii_Concurrent = true;
            table_index_build_scan(heap_, index_.relation(), info, true, false, callback, &add_row,
                                   table_beginscan_strat(heap_, snapshot, 0, nullptr, true, false));
        });
    }

    void compare() {
        std::optional<std::int64_t> indexed;
        std::int64_t indexed_digest = 0;
        for (rows_.sort(); rows_.next();) {
            const std::int64_t sort_key = DatumGetInt64(rows_.values()[0]);
            const std::int64_t digest = DatumGetInt64(rows_.values()[1]);
            const std::int64_t tid = sort_key / 2;
            if (sort_key % 2 == static_cast<int>(BuildSide::index)) {
                if (indexed == tid && tids_are_distinct_)
                    report(tid, "is in the index twice");
                indexed = tid;
                indexed_digest = digest;
            } else if (indexed != tid) {
                report(tid, "is missing from the index");
            } else if (digest != indexed_digest) {
                report(tid, "has other keys in the index");
            }
        }
    }

  private:
    static constexpr pg::SortColumn columns[] = {{.type = INT8OID, .less = Int8LessOperator},
                                                 {.type = INT8OID}};

    void add_segment(const Segment& segment) {
        const Row window = std::min<std::size_t>(memory_ / sizeof(std::uint64_t), segment.rows());
        Vector<std::uint64_t> digests;
        for (RowWalker walker(segment); !walker.done();) {
            const Row begin = walker.row();
            digests.assign(std::min(window, segment.rows() - begin), 0);
            for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
                add_digests(segment, attribute, begin, digests);
            for (const std::uint64_t digest : digests) {
                if (!walker.is_dead())
                    add(BuildSide::index, walker.tid(), digest);
                walker.advance();
            }
        }
    }

    void add_digests(const Segment& segment, Attribute attribute, Row begin,
                     std::span<std::uint64_t> digests) {
        if (index_.is_included(attribute))
            return RowValueReader(segment, attribute)
                .for_each_key(begin, begin + digests.size(), [&](Row row, const Key& key) {
                    digests[row - begin] += digest_of(index_, attribute, key);
                });
        BitmapReader bitmaps = segment.bitmaps();
        TreeCursor keys = segment.key_tree(attribute);
        for (bool more = keys.seek_rank(0); more; more = keys.next()) {
            const std::uint64_t digest = digest_of(index_, attribute, keys.entry().key);
            bitmaps.for_each_batch(keys.entry(), begin, begin + digests.size(),
                                   [&](std::span<Row> rows) {
                                       for (const Row row : rows)
                                           digests[row - begin] += digest;
                                   });
        }
    }

    void add(BuildSide side, const Record& record) {
        std::uint64_t digest = 0;
        for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute) {
            of_keys_.clear();
            index_.for_each_key(record, attribute, [&](const Key& key) {
                of_keys_.push_back(digest_of(index_, attribute, key));
            });
            // A segment has repeated elements only once, unless they are an array's.
            auto end = of_keys_.end();
            if (!index_.has_array_elements(attribute)) {
                std::ranges::sort(of_keys_);
                end = std::unique(of_keys_.begin(), end);
            }
            digest = std::accumulate(of_keys_.begin(), end, digest);
        }
        add(side, record.tid, digest);
    }

    // The side is the lowest bit of the sort key, so that a TID's index entry precedes its heap
    // row.
    void add(BuildSide side, Tid tid, std::uint64_t digest) {
        const std::int64_t sort_key =
            (std::int64_t{tid.block} << 16 | tid.offset) * 2 + static_cast<int>(side);
        const Datum values[] = {Int64GetDatum(sort_key), UInt64GetDatum(digest)};
        const bool nulls[] = {false, false};
        rows_.add(values, nulls);
    }

    [[noreturn]] void report(std::int64_t tid, const char* fault) const {
        PLWAH_ERROR(errcode(ERRCODE_INDEX_CORRUPTED),
                    errmsg("index \"%s\" is corrupted: row (%u,%u) of table \"%s\" %s",
                           index_.name(), static_cast<BlockNumber>(tid >> 16),
                           static_cast<unsigned>(tid & 0xFFFF), RelationGetRelationName(heap_),
                           fault),
                    errhint("Please REINDEX it."));
    }

    const IndexFile& index_;
    Relation heap_;
    std::size_t memory_;
    pg::Sorter rows_;
    Vector<std::uint64_t> of_keys_;
    bool tids_are_distinct_ = true;
};

// May ereport.
Snapshot snapshot_for(const IndexFile& index) {
    Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
    // With indcheckxmin set, the build has left out row versions that older snapshots see. amcheck
    // makes the same test.
    Relation relation = index.relation();
    if (IsolationUsesXactSnapshot() && relation->rd_index->indcheckxmin &&
        !TransactionIdPrecedes(HeapTupleHeaderGetXmin(relation->rd_indextuple->t_data),
                               snapshot->xmin))
        ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                errmsg("index \"%s\" is newer than this transaction's snapshot", index.name()));
    return snapshot;
}

} // namespace

void verify_against_heap(const IndexFile& index, Relation heap) {
    // The snapshot is taken before the manifest is read. A row is indexed before its transaction
    // commits, so every row that the snapshot sees is in that manifest.
    Snapshot snapshot = pg::call([&] { return snapshot_for(index); });
    read_consistently(index, [&](const Manifest& manifest) {
        HeapComparison comparison(index, heap);
        comparison.add_index(manifest);
        comparison.add_heap(snapshot);
        comparison.compare();
    });
    pg::call([&] { UnregisterSnapshot(snapshot); });
}

} // namespace plwah
