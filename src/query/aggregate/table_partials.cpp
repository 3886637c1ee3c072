#include "query/aggregate/table_partials.h"

#include "cost/work_time.h"
#include "pg/test_point.h"
#include "query/source/heap_checks.h"
#include "query/aggregate/pending_partials.h"
#include "query/aggregate/segment_partials.h"
#include "query/filter/evaluator.h"
#include "query/join/key_filters.h"
#include "query/pending/matches.h"
#include "heap/reader.h"
#include "query/source/heap_recheck.h"

extern "C" {
#include "pgstat.h"
#include "storage/predicate.h"
}

namespace plwah {

namespace {

// VACUUM has finished with the index since the manifest was read. It may have gone on to remove
// rows that the manifest has as live, and to mark their pages all-visible.
struct VacuumIntervened {};

// After this many, every row is checked in the heap.
constexpr unsigned attempts_with_map = 3;

// One attempt at one range of heap blocks. The rows that need the heap come from all segments and
// the pending list in one stream, so a page is visited once; a segment is counted as soon as the
// stream is past its last such row. Only pending rows that outgrow memory go ahead, in batches.
class RangeAggregation {
  public:
    RangeAggregation(const AggregateSource& source, const TableInput& input, BlockRange range,
                     bool use_map, std::size_t memory, Counters& counters)
        : source_(source), input_(input), range_(range), use_map_(use_map), memory_(memory),
          counters_(counters), heap_(input.table, input.snapshot, counters),
          recheck_(input.table, source.index, input.condition),
          key_filters_(source.index, source.sides, source.join_filters),
          format_(source.index.format().with_long_keys()), pending_(format_) {}

    void run(Manifest manifest, const WorkShare& work) {
        if (use_map_)
            settlement_ =
                work.settlement(source_.index, input_.table, manifest.meta, input_.snapshot);
        vacuum_count_ = manifest.meta.vacuum_count;
        PendingMatches(source_.index, manifest, input_.snapshot, input_.condition, counters_,
                       wanted_attributes())
            .for_each(range_, [&](const PendingRow& row) {
                const Bytes keys = source_.attributes.empty() ? Bytes() : row.encoded;
                const auto position = static_cast<Row>(pending_.size());
                pending_.add(row.tid, keys);
                if (row.is_visible)
                    visible_pending_.push_back(position);
                else
                    unchecked_pending_.push_back({position, row.page});
                pending_memory_ += 2 * keys.size() + memory_per_pending_row;
                if (pending_memory_ > memory_)
                    count_with_pending({});
            });
        count_with_pending(std::move(manifest.segments));
    }

  private:
    static constexpr std::uint32_t pending_source = 0xFFFFFFFF;

    // For its place in the buffer and in the stream. Like the record, these lie in vectors that may
    // be half empty.
    static constexpr std::size_t memory_per_pending_row = 80;

    struct WaitingSegment {
        SegmentEntry entry;
        RowSubset rows;
        RowSet hidden;
        bool needs_recheck;
        JoinMask finished_joins;
    };

    // Counts some segments and the pending rows that have been gathered.
    void count_with_pending(Vector<SegmentEntry> segments) {
        RowStream stream(std::move(segments));
        stream.add(list_pending());
        HeapBatch batch;
        for (bool more = true; more;) {
            more = stream.fill(batch, range_, RowStream::full_batch,
                               [&](const SegmentEntry& entry) { return open_segment(entry); });
            for (heap_.start(batch); heap_.next_block();)
                note_visibility(heap_.candidates(), heap_.tuples());
            for (const std::uint32_t source : stream.take_finished())
                if (source != pending_source)
                    finish_segment(source);
        }
        if (!visible_pending_.empty())
            add_pending_partials(source_, pending_, visible_pending_, memory_ / 2);
        pending_.clear();
        unchecked_pending_.clear();
        visible_pending_.clear();
        pending_memory_ = 0;
    }

    // Those that need the heap.
    pg::Owned<RowSource> list_pending() {
        if (unchecked_pending_.empty())
            return nullptr;
        const bool asks = settlement_ && settlement_->pays_for(unchecked_pending_.size());
        Vector<RowSource::Listed> rows;
        for (const auto& [position, page] : unchecked_pending_) {
            const Tid tid = pending_.tid(position);
            const RowState state =
                asks ? settlement_->of_pending_row(tid, page) : RowState::unsettled;
            if (state == RowState::visible)
                visible_pending_.push_back(position);
            else if (state == RowState::unsettled)
                rows.push_back({tid, position});
        }
        return pg::make<RowSource>(pending_source, std::move(rows));
    }

    pg::Owned<RowSource> open_segment(const SegmentEntry& entry) {
        SegmentReader reader(source_.index, entry, counters_);
        Selection selection = resolve_query(reader, input_.condition, wanted_attributes());
        KeyFilters::Outcome joins;
        if (selection.max_rows > 0 && !source_.sides.empty())
            joins = key_filters_.narrow(reader, selection, time_per_row());
        if (selection.max_rows == 0)
            return nullptr;
        // A recheck knows only the source's own condition, and would let in the rows in doubt.
        const bool may_recheck = joins.filtered == 0 && !input_.condition.has_doubts();
        std::optional<CandidateRows> found = try_candidate_rows(
            reader, selection,
            {.attributes = may_recheck ? recheck_.attributes() : 0, .fetches_matches = false});
        const bool needs_recheck = found && found->needs_recheck;
        RowSubset rows = found ? RowSubset(std::move(selection), std::move(found->rows))
                               : RowSubset(reader.segment(), std::move(selection));
        if (!range_.contains(entry.first_heap_block) || !range_.contains(entry.last_heap_block)) {
            const Row begin = reader.row_map().first_row_from(range_.begin);
            rows.restrict_to(reader, begin, reader.row_map().first_row_from(range_.end));
        }

        RowSet needs_heap_check =
            use_map_ && !needs_recheck ? consult_map(reader, rows) : rows.rows(reader);
        if (needs_heap_check.empty()) {
            count_segment(reader, rows, joins.finished);
            return nullptr;
        }
        waiting_.push_back(pg::make<WaitingSegment>(WaitingSegment{
            entry, std::move(rows), reader.segment().no_rows(), needs_recheck, joins.finished}));
        return pg::make<RowSource>(waiting_.size() - 1, reader, std::move(needs_heap_check));
    }

    RowSet consult_map(SegmentReader& reader, RowSubset& rows) const {
        pg::test_point("visibility-map");
        RowSet needs_heap_check =
            rows_needing_heap_check(reader, rows, input_.table, settlement_.get());
        // Locking the metapage also orders this after the unlocked reads of the map.
        if (read_metapage(source_.index).vacuum_count != vacuum_count_)
            throw VacuumIntervened();
        check_snapshot_age(source_.index, input_.snapshot);
        return needs_heap_check;
    }

    void note_visibility(std::span<const Candidate> candidates, std::span<HeapTupleData> tuples) {
        for (std::size_t at = 0; at < candidates.size(); ++at) {
            const Candidate& candidate = candidates[at];
            const bool visible = tuples[at].t_data != nullptr;
            if (candidate.source == pending_source) {
                if (visible)
                    visible_pending_.push_back(candidate.row);
                continue;
            }
            WaitingSegment& segment = *waiting_[candidate.source];
            if (!visible || (segment.needs_recheck && !recheck_.passes(&tuples[at])))
                segment.hidden.add(std::span(&candidate.row, 1));
        }
    }

    void finish_segment(std::uint32_t source) {
        const pg::Owned<WaitingSegment> segment = std::move(waiting_[source]);
        SegmentReader reader(source_.index, segment->entry, counters_);
        segment->rows.remove(reader, segment->hidden);
        count_segment(reader, segment->rows, segment->finished_joins);
    }

    void count_segment(SegmentReader& reader, RowSubset& rows, JoinMask finished_joins) {
        const Row count = rows.count(reader);
        if (count == 0)
            return;
        pg::call([&] { pgstat_count_index_tuples(source_.index.relation(), count); });
        AggregateSource source = source_;
        source.finished_joins = finished_joins;
        add_segment_partials(source, reader, rows, memory_);
    }

    // What a row takes on its way to the joins, in nanoseconds: most of all, its visit to the heap.
    double time_per_row() const {
        constexpr double time_to_check_row = 100;
        const FormData_pg_class& table = *input_.table->rd_rel;
        const double unseen =
            settlement_ ? 1 : table.relallvisible / std::max<double>(table.relpages, 1);
        return time_to_aggregate_row + std::max(1 - unseen, 0.0) * time_to_check_row;
    }

    AttributeMask wanted_attributes() const {
        AttributeMask wanted = source_.tested;
        for (const Attribute attribute : source_.attributes)
            wanted |= mask_of_own(attribute);
        return wanted;
    }

    const AggregateSource& source_;
    const TableInput& input_;
    BlockRange range_;
    bool use_map_;
    std::size_t memory_;
    Counters& counters_;
    std::uint64_t vacuum_count_ = 0;
    HeapReader heap_;
    HeapRecheck recheck_;
    pg::Owned<Settlement> settlement_;
    KeyFilters key_filters_;
    RecordFormat format_;
    RecordBuffer pending_;
    Vector<std::pair<Row, Owner>> unchecked_pending_; // their positions and pages
    std::size_t pending_memory_ = 0;
    Vector<Row> visible_pending_;
    Vector<pg::Owned<WaitingSegment>> waiting_;
};

} // namespace

void add_table_partials(const AggregateSource& source, const TableInput& input, std::size_t memory,
                        Counters& counters) {
    // Most rows are counted unseen, so for serializable isolation this reads the whole table. The
    // lock on the index catches a writer that has done its heap insert but not yet its index
    // insert.
    pg::call([&] {
        PredicateLockRelation(input.table, input.snapshot);
        PredicateLockRelation(source.index.relation(), input.snapshot);
        pgstat_count_index_scan(source.index.relation());
    });

    WorkShare work(input.shared);
    unsigned interventions = 0;
    for (std::optional<BlockRange> range = work.take_range(); range;) {
        try {
            work.read(source.index, [&](Manifest manifest) {
                source.partials.roll_back();
                RangeAggregation(source, input, *range, interventions < attempts_with_map, memory,
                                 counters)
                    .run(std::move(manifest), work);
            });
            source.partials.commit();
            if (!next_batches(source.sides))
                range = work.take_range();
        } catch (const VacuumIntervened&) {
            ++interventions;
            work.leave_shared_manifest();
        }
    }
}

} // namespace plwah
