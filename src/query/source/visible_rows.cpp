#include "query/source/visible_rows.h"

#include "heap/tuple_keys.h"
#include "query/filter/evaluator.h"
#include "query/pending/matches.h"
#include "query/source/heap_checks.h"
#include "query/source/row_stream.h"

extern "C" {
#include "pgstat.h"
}

namespace plwah {

namespace {

struct VacuumIntervened {}; // see Visibility::consult_map

// After this many, every row is checked in the heap.
constexpr unsigned attempts_with_map = 3;

// Rechecks tuples against those of the conditions that a predicate ANDs together which involve only
// plain columns. So it calls only the index's comparison functions, never an indexed expression.
class PlainConditions {
  public:
    PlainConditions(Relation table, const IndexFile& index, const Predicate& predicate)
        : table_(table), index_(index) {
        AttributeMask computed = index.element_attributes();
        for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
            if (index.relation()->rd_index->indkey.values[attribute] == InvalidAttrNumber)
                computed |= mask_of(attribute);
        add(predicate, computed);
    }

    // Those that no other condition involves. Only tests on these may be left to the recheck.
    AttributeMask attributes() const { return ~unchecked_; }

    bool hold_for(HeapTuple tuple) {
        TupleKeys& keys = keys_ ? *keys_ : keys_.emplace(table_, index_, checked_);
        const Record& record = keys.record_of({}, tuple);
        return keys.test([&] {
            return std::ranges::all_of(conditions_,
                                       [&](const Predicate* one) { return matches(*one, record); });
        });
    }

  private:
    void add(const Predicate& predicate, AttributeMask computed) {
        const AttributeMask tested = predicate.attributes();
        if ((tested & computed) == 0) {
            conditions_.push_back(&predicate);
            checked_ |= tested;
        } else if (predicate.kind == Predicate::Kind::all_of) {
            for (const Predicate& child : predicate.children)
                add(child, computed);
        } else {
            unchecked_ |= tested;
        }
    }

    Relation table_;
    const IndexFile& index_;
    Vector<const Predicate*> conditions_;
    AttributeMask checked_ = 0;
    AttributeMask unchecked_ = 0;
    std::optional<TupleKeys> keys_;
};

// The rows that need the heap come from all segments and the pending list in one stream, so a page
// is visited once; a segment is handed over as soon as the stream is past its last such row. Only
// pending rows that outgrow memory go ahead.
class RangeAttempt {
  public:
    // Without `visibility`, every row is checked in the heap.
    RangeAttempt(const IndexFile& index, const TableInput& input, RowRequest request,
                 BlockRange range, Visibility* visibility, RowConsumer& consumer,
                 Counters& counters)
        : index_(index), input_(input), request_(request), range_(range), visibility_(visibility),
          consumer_(consumer), counters_(counters), heap_(input.table, input.snapshot, counters),
          recheck_(input.table, index, input.condition), format_(index.format().with_long_keys()),
          pending_(format_) {}

    void run(Manifest manifest) {
        PendingMatches(index_, manifest, input_.snapshot, input_.condition, counters_,
                       request_.attributes)
            .for_each(range_, [&](const PendingRow& row) {
                const Bytes keys = request_.needs_keys ? row.encoded : Bytes();
                const auto position = static_cast<Row>(pending_.size());
                pending_.add(row.tid, keys);
                if (row.is_visible)
                    visible_pending_.push_back(position);
                else
                    unchecked_pending_.push_back({position, row.page});
                pending_memory_ += 2 * keys.size() + memory_per_pending_row;
                if (pending_memory_ > request_.memory)
                    read_with_pending({});
            });
        read_with_pending(std::move(manifest.segments));
    }

  private:
    static constexpr std::uint32_t pending_input = 0xFFFFFFFF;

    // For its place in the buffer and in the stream. Like the record, these lie in vectors that may
    // be half empty.
    static constexpr std::size_t memory_per_pending_row = 80;

    struct WaitingSegment {
        SegmentEntry entry;
        RowSubset rows;
        RowSet hidden;
        bool needs_recheck;
        RowConsumer::Narrowing narrowing;
    };

    // Hands over some segments and the pending rows that have been gathered.
    void read_with_pending(Vector<SegmentEntry> segments) {
        RowStream stream(std::move(segments));
        stream.add(list_pending());
        CandidateList list;
        for (bool more = true; more;) {
            more = stream.fill(list, range_, RowStream::max_list_blocks,
                               [&](const SegmentEntry& entry) { return open_segment(entry); });
            for (heap_.start(list); heap_.next_block();)
                note_visibility(heap_.candidates(), heap_.tuples());
            for (const std::uint32_t input : stream.take_finished())
                if (input != pending_input)
                    finish_segment(input);
        }
        if (!visible_pending_.empty())
            consumer_.take_records(pending_, visible_pending_);
        pending_.clear();
        unchecked_pending_.clear();
        visible_pending_.clear();
        pending_memory_ = 0;
    }

    // Those that need the heap.
    pg::Owned<StreamInput> list_pending() {
        if (unchecked_pending_.empty())
            return nullptr;
        const bool asks =
            visibility_ != nullptr && visibility_->tracking_pays_for(unchecked_pending_.size());
        Vector<StreamInput::Listed> rows;
        for (const auto& [position, page] : unchecked_pending_) {
            const Tid tid = pending_.tid(position);
            const RowState state =
                asks ? visibility_->of_pending_row(tid, page) : RowState::unsettled;
            if (state == RowState::visible)
                visible_pending_.push_back(position);
            else if (state == RowState::unsettled)
                rows.push_back({tid, position});
        }
        return pg::make<StreamInput>(pending_input, std::move(rows));
    }

    pg::Owned<StreamInput> open_segment(const SegmentEntry& entry) {
        SegmentReader reader(index_, entry, counters_);
        SegmentPredicate resolved = resolve_query(reader, input_.condition, request_.attributes);
        const RowConsumer::Narrowing narrowing =
            resolved.max_rows > 0 ? consumer_.narrow(reader, resolved, time_per_row())
                                  : RowConsumer::Narrowing();
        if (resolved.max_rows == 0)
            return nullptr;
        // A recheck knows only the input's condition, and would repeat the rows that are rechecked
        // separately.
        const bool may_recheck = !narrowing.has_narrowed && !input_.condition.may_need_recheck();
        std::optional<CandidateRows> found = try_candidate_rows(
            reader, resolved,
            {.attributes = may_recheck ? recheck_.attributes() : 0, .fetches_matches = false});
        const bool needs_recheck = found && found->needs_recheck;
        RowSubset rows = found ? RowSubset(std::move(resolved), std::move(found->rows))
                               : RowSubset(reader.segment(), std::move(resolved));
        if (!range_.contains(entry.first_heap_block) || !range_.contains(entry.last_heap_block)) {
            const Row begin = reader.row_map().first_row_from(range_.begin);
            rows.restrict_to(reader, begin, reader.row_map().first_row_from(range_.end));
        }

        std::optional<RowSet> unchecked;
        const auto ask = [&](pg::VisibilityMap& map) {
            unchecked = rows_needing_heap_check(reader, rows, *visibility_, map);
        };
        if (visibility_ == nullptr || needs_recheck)
            unchecked = rows.rows(reader);
        else if (!visibility_->consult_map(ask))
            throw VacuumIntervened();
        if (unchecked->empty()) {
            hand_over(reader, rows, narrowing);
            return nullptr;
        }
        waiting_.push_back(pg::make<WaitingSegment>(WaitingSegment{
            entry, std::move(rows), reader.segment().no_rows(), needs_recheck, narrowing}));
        return pg::make<StreamInput>(waiting_.size() - 1, reader, std::move(*unchecked));
    }

    void note_visibility(std::span<const Candidate> candidates, std::span<HeapTupleData> tuples) {
        for (std::size_t at = 0; at < candidates.size(); ++at) {
            const Candidate& candidate = candidates[at];
            const bool visible = tuples[at].t_data != nullptr;
            if (candidate.input == pending_input) {
                if (visible)
                    visible_pending_.push_back(candidate.row);
                continue;
            }
            WaitingSegment& segment = *waiting_[candidate.input];
            if (!visible || (segment.needs_recheck && !recheck_.hold_for(&tuples[at])))
                segment.hidden.add(std::span(&candidate.row, 1));
        }
    }

    void finish_segment(std::uint32_t input) {
        const pg::Owned<WaitingSegment> segment = std::move(waiting_[input]);
        Assert(segment != nullptr);
        SegmentReader reader(index_, segment->entry, counters_);
        segment->rows.remove(reader, segment->hidden);
        hand_over(reader, segment->rows, segment->narrowing);
    }

    void hand_over(SegmentReader& reader, RowSubset& rows, RowConsumer::Narrowing narrowing) {
        const Row count = rows.count(reader);
        if (count == 0)
            return;
        pg::call([&] { pgstat_count_index_tuples(index_.relation(), count); });
        consumer_.take_segment(reader, rows, narrowing);
    }

    // The expected time of a row's visit to the heap, in nanoseconds.
    double time_per_row() const {
        constexpr double time_to_check_row = 100;
        const FormData_pg_class& table = *input_.table->rd_rel;
        const double unseen = visibility_ != nullptr && visibility_->is_tracked()
                                  ? 1
                                  : table.relallvisible / std::max<double>(table.relpages, 1);
        return std::max(1 - unseen, 0.0) * time_to_check_row;
    }

    const IndexFile& index_;
    const TableInput& input_;
    RowRequest request_;
    BlockRange range_;
    Visibility* visibility_;
    RowConsumer& consumer_;
    Counters& counters_;
    HeapReader heap_;
    PlainConditions recheck_;
    RecordFormat format_;
    RecordBuffer pending_;
    Vector<std::pair<Row, Owner>> unchecked_pending_; // their positions and pages
    std::size_t pending_memory_ = 0;
    Vector<Row> visible_pending_;
    Vector<pg::Owned<WaitingSegment>> waiting_;
};

} // namespace

void read_visible_rows(const IndexFile& index, const TableInput& input, RowRequest request,
                       RowConsumer& consumer, Counters& counters) {
    begin_index_scan(index, input.snapshot, input.table);
    WorkShare work(input.shared);
    unsigned interventions = 0;
    for (std::optional<BlockRange> range = work.take_range(); range;) {
        try {
            work.read(index, [&](Manifest manifest) {
                consumer.roll_back();
                std::optional<Visibility> visibility;
                if (interventions < attempts_with_map)
                    visibility.emplace(input.table, index, manifest.meta, input.snapshot, counters,
                                       work.leader_has_changed_table());
                RangeAttempt(index, input, request, *range, visibility ? &*visibility : nullptr,
                             consumer, counters)
                    .run(std::move(manifest));
            });
            if (!consumer.commit())
                range = work.take_range();
        } catch (const VacuumIntervened&) {
            ++interventions;
            work.leave_shared_manifest();
        }
    }
}

} // namespace plwah
