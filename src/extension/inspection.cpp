// plwah_stats and plwah_segments.
#include "extension/index_access.h"
#include "index/file/free_space.h"
#include "index/file/pending_list.h"
#include "index/segment/segment.h"
#include "pg/function.h"
#include "pg/version.h"

extern "C" {
#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"
}

namespace plwah {

namespace {

// The stats of one segment, or their sums.
struct SegmentStats {
    std::int64_t rows = 0;
    std::int64_t dead_rows = 0;
    std::int64_t bytes = 0;
    std::array<std::int64_t, max_attributes> column_keys{};
    std::array<std::int64_t, max_attributes> column_bytes{};

    void add(const Segment& segment) {
        const SegmentEntry& entry = segment.entry();
        rows += entry.rows;
        dead_rows += entry.dead_rows;
        bytes += (std::int64_t{entry.pages} + entry.dead_set_pages) * BLCKSZ;
        for (Attribute attribute = 0; attribute < segment.index().attributes(); ++attribute) {
            const AttributeSummary summary = segment.summary().attribute(attribute);
            column_keys[attribute] += summary.keys;
            column_bytes[attribute] += std::int64_t{summary.pages} * BLCKSZ;
        }
    }
};

// May ereport.
Datum per_column(std::span<const std::int64_t> stats, Attribute columns) {
    Datum elements[max_attributes];
    for (Attribute column = 0; column < columns; ++column)
        elements[column] = Int64GetDatum(stats[column]);
    return PointerGetDatum(construct_array(elements, columns, INT8OID, sizeof(int64),
                                           FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

// May ereport.
void add_segment_row(const ReturnSetInfo& result, const Segment& segment) {
    SegmentStats stats;
    stats.add(segment);
    const SegmentEntry& entry = segment.entry();
    Datum values[] = {Int64GetDatum(static_cast<int64>(entry.id)),
                      CStringGetTextDatum(name_of(segment.codec())),
                      Int64GetDatum(stats.rows),
                      Int64GetDatum(stats.dead_rows),
                      Int64GetDatum(entry.first_heap_block),
                      Int64GetDatum(entry.last_heap_block),
                      Int64GetDatum(stats.bytes),
                      per_column(stats.column_keys, segment.index().attributes()),
                      per_column(stats.column_bytes, segment.index().attributes())};
    bool nulls[std::size(values)] = {};
    tuplestore_putvalues(result.setResult, result.setDesc, values, nulls);
}

} // namespace

PLWAH_FUNCTION(plwah_stats) {
    TupleDesc description;
    if (get_call_result_type(fcinfo, nullptr, &description) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");

    Metapage meta;
    SegmentStats total;
    Attribute columns = 0;
    std::int64_t pending_rows = 0;
    BlockNumber free_pages = 0;
    BlockNumber pages = 0;
    with_index(PG_GETARG_OID(0), Purpose::inspect, [&](const IndexFile& index, Relation /*table*/) {
        read_consistently(index, [&](const Manifest& manifest) {
            meta = manifest.meta;
            total = {};
            pending_rows = 0;
            for (PendingReader reader(index, meta); reader.next();)
                ++pending_rows;
            for (const SegmentEntry& entry : manifest.segments)
                total.add(Segment(index, entry));
            free_pages = unused_pages(index, manifest) + meta.reserve_pages;
        });
        columns = index.attributes();
        pages = index.blocks();
    });

    Datum values[] = {Int32GetDatum(static_cast<int32>(meta.version)),
                      Int64GetDatum(meta.segment_count),
                      Int64GetDatum(total.rows),
                      Int64GetDatum(total.dead_rows),
                      Int64GetDatum(pending_rows),
                      Int64GetDatum(pages),
                      Int64GetDatum(static_cast<int64>(meta.pending_pages())),
                      Int64GetDatum(free_pages),
                      per_column(total.column_keys, columns),
                      per_column(total.column_bytes, columns)};
    bool nulls[std::size(values)] = {};
    PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(description), values, nulls)));
}

PLWAH_FUNCTION(plwah_segments) {
    pg::begin_result_set(fcinfo);
    const auto& result = *reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
    with_index(PG_GETARG_OID(0), Purpose::inspect, [&](const IndexFile& index, Relation /*table*/) {
        read_consistently(index, [&](Manifest manifest) {
            // An earlier attempt of read_consistently may have added rows.
            pg::call([&] { tuplestore_clear(result.setResult); });
            std::ranges::sort(manifest.segments, {}, &SegmentEntry::id);
            for (const SegmentEntry& entry : manifest.segments) {
                const Segment segment(index, entry);
                pg::call([&] { add_segment_row(result, segment); });
            }
        });
    });
    PG_RETURN_VOID();
}

} // namespace plwah
