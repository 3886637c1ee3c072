#include "index/maintenance/merge.h"

#include "index/maintenance/renumbering.h"
#include "index/segment/row_values.h"
#include "index/tracking/carry.h"
#include "index/write/key_sorter.h"
#include "index/write/segment_writer.h"
#include "pg/test_point.h"

namespace plwah {

namespace {

struct MergeInput {
    MergeInput(const IndexFile& index, const SegmentEntry& entry)
        : segment(index, entry), walker(std::in_place, segment) {}

    Owner origin() const { return segment.entry().origin; }

    Segment segment;
    std::optional<RowWalker> walker; // until the last row
    Renumbering renumbering;
};

// An input's keys, with those of its rows that are renumbered at present.
class RenumberedKeys final : public KeyInput {
  public:
    RenumberedKeys(const MergeInput& input, Attribute attribute)
        : cursor_(input.segment.key_tree(attribute)), bitmaps_(input.segment.bitmaps()),
          renumbering_(input.renumbering) {}

    bool next() override {
        return std::exchange(started_, true) ? cursor_.next() : cursor_.seek_rank(0);
    }

    const Key& key() const override { return cursor_.entry().key; }

    void emit_rows(KeySink& sink) override {
        bitmaps_.for_each_batch(
            cursor_.entry(), renumbering_.begin(), renumbering_.end(),
            [&](std::span<Row> batch) { sink.add_rows(renumbering_.apply(batch)); });
    }

  private:
    TreeCursor cursor_;
    BitmapReader bitmaps_;
    const Renumbering& renumbering_;
    bool started_ = false;
};

// Numbers the inputs' live rows in TID order. When the numbers outgrow the memory, the keys of the
// rows so far are spilled, which costs one more reading of the inputs' key trees.
class Merger final : private KeyBuffer {
  public:
    Merger(const IndexFile& index, std::span<const SegmentEntry> entries)
        : index_(index), writer_(index, pg::maintenance_memory()),
          memory_(memory_for_keys(pg::maintenance_memory()) / 2) {
        for (const SegmentEntry& entry : entries)
            inputs_.push_back(pg::make<MergeInput>(index, entry));
    }

    SegmentEntry run() {
        while (number_next_rows()) {
        }
        return writer_.finish(*this);
    }

    // Among the live rows of all inputs.
    bool tids_are_distinct() const { return tids_are_distinct_; }

  private:
    // Numbers rows from the input with the least TID, until another input has a lesser or equal
    // one.
    bool number_next_rows() {
        constexpr Tid beyond{no_block, 0};
        MergeInput* first = nullptr;
        Tid least = beyond;
        Tid second = beyond;
        for (const pg::Owned<MergeInput>& input : inputs_) {
            if (!input->walker)
                continue;
            const Tid tid = input->walker->tid();
            second = std::min(second, std::max(tid, least));
            if (tid < least || (tid == least && input->origin() < first->origin())) {
                least = tid;
                first = input.get();
            }
        }
        if (first == nullptr)
            return false;

        RowWalker& walker = *first->walker;
        do {
            if (memory_used_ > memory_ && writer_.rows() > 0)
                writer_.spill(*this);
            if (!walker.is_dead() && std::exchange(last_live_, walker.tid()) == walker.tid())
                tids_are_distinct_ = false;
            const bool drop = walker.is_dead() || (walker.tid() == second && is_superseded(*first));
            memory_used_ +=
                first->renumbering.add(drop ? Renumbering::dropped : writer_.add_row(walker.tid()));
            walker.advance();
        } while (!walker.done() && walker.tid() < second);
        if (walker.done())
            first->walker.reset();
        return true;
    }

    // Two inputs can have the same TID, because PostgreSQL can lose a heap row and keep its index
    // entry; see RecordBuffer::sort. If one segment was complete before the other's first row was
    // sealed, its entry is the stale one. Otherwise their order is unknown, and both stay, as they
    // would in a B-tree.
    bool is_superseded(MergeInput& older) const {
        return std::ranges::any_of(inputs_, [&](const pg::Owned<MergeInput>& other) {
            return other->walker && other->walker->tid() == older.walker->tid() &&
                   !other->walker->is_dead() && other->origin() > older.segment.entry().id;
        });
    }

    void emit(Attribute attribute, KeyOrder& order, KeySink& sink) override {
        if (index_.is_included(attribute))
            return emit_from_row_values(attribute, order, sink);
        KeyInputs keys;
        for (const pg::Owned<MergeInput>& input : inputs_)
            if (input->renumbering.begin() < input->renumbering.end())
                keys.push_back(pg::make<RenumberedKeys>(*input, attribute));
        merge_keys(keys, order, sink);
    }

    void emit_from_row_values(Attribute attribute, KeyOrder& order, KeySink& sink) {
        KeySorter sorter(index_.format().layout(attribute), order, memory_);
        for (const pg::Owned<MergeInput>& input : inputs_) {
            const Renumbering& renumbering = input->renumbering;
            RowValueReader(input->segment, attribute)
                .for_each_key(renumbering.begin(), renumbering.end(), [&](Row row, const Key& key) {
                    if (!renumbering.apply(std::span(&row, 1)).empty())
                        sorter.add(key, row);
                });
        }
        sorter.finish(sink);
    }

    void clear() override {
        for (const pg::Owned<MergeInput>& input : inputs_)
            input->renumbering.clear();
        memory_used_ = 0;
    }

    const IndexFile& index_;
    SegmentWriter writer_;
    std::size_t memory_; // for the numbers, and again for sorting keys
    Vector<pg::Owned<MergeInput>> inputs_;
    std::size_t memory_used_ = 0;
    Tid last_live_{};
    bool tids_are_distinct_ = true;
};

// Claims are taken in the order of the ids, so that two merges cannot deadlock.
bool claim_all(const IndexFile& index, Vector<Owner>& ids, IfBusy if_busy, Vector<Claim>& claims) {
    std::ranges::sort(ids);
    for (const Owner id : ids) {
        std::optional<Claim> held =
            if_busy == IfBusy::wait ? claim(index, id) : try_claim(index, id);
        if (!held)
            return false;
        claims.push_back(std::move(*held));
    }
    return true;
}

} // namespace

void merge_segments(const IndexFile& index, Vector<Owner> ids, IfBusy if_busy) {
    const pg::ScratchContext scratch("plwah merge");
    Vector<Claim> claims;
    pg::test_point("merge-chosen");
    if (!claim_all(index, ids, if_busy, claims))
        return;

    // The manifest is read under the claims, so VACUUM cannot replace an input's dead set between
    // here and the publication.
    const Manifest manifest = read_manifest(index);
    Vector<SegmentEntry> inputs;
    for (const Owner id : ids) {
        const SegmentEntry* const entry = manifest.find(id);
        if (entry == nullptr)
            return;
        inputs.push_back(*entry);
    }
    std::ranges::sort(inputs, {}, &SegmentEntry::first_heap_block);
    pg::test_point("merge-claimed");

    Merger merger(index, inputs);
    SegmentEntry merged = merger.run();
    Vector<BlockNumber> freed;
    for (const SegmentEntry& input : inputs) {
        // A VACUUM that is under way finds the rows that it has yet to visit by this origin.
        merged.origin = std::min(merged.origin, input.origin);
        const Segment segment(index, input);
        segment.list_pages(freed);
        segment.list_dead_set_pages(freed);
    }
    pg::test_point("merge-written");
    publish_merge(index, {.retired = inputs, .added = merged}, merger.tids_are_distinct());
    pg::test_point("merge-published");

    // The pages are free only once their owners are unclaimed.
    claims.clear();
    record_free_pages(index, freed);
}

} // namespace plwah
