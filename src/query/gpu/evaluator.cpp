#include "query/gpu/evaluator.h"

#include "query/gpu/module.h"
#include "query/predicate/read_plan.h"

extern "C" {
#include "access/parallel.h"
}

namespace plwah::gpu {

namespace {

using Module = PlwahGpuModule;
using Word = std::uint32_t;

std::uint64_t groups_of(const Segment& segment) {
    return Layout<Word>::groups_for(segment.rows());
}

// Supposes that an attribute's words are spread evenly over its rows. Two 16-bit words count as
// one.
std::uint64_t words_to_combine(SegmentReader& reader, const Selection& selection) {
    pg::check_stack();
    std::uint64_t words = 0;
    for (const Selection& child : selection.children)
        words += words_to_combine(reader, child);
    if (!selection.has_ranks())
        return words;

    const Segment& segment = reader.segment();
    const ReadPlan plan = cheapest_read_plan(reader, selection);
    words += groups_of(segment) * plan.bins(segment.rows());
    const AttributeSummary summary = segment.summary().attribute(selection.attribute);
    const std::uint64_t ranks = plan.added.size() + plan.removed.size();
    return words + summary.bitmap_bytes / sizeof(Word) * ranks / summary.ranks;
}

Row count_top(Job& job) {
    std::uint64_t members = 0;
    job.call(&Module::count, &members);
    return static_cast<Row>(members);
}

// An uncompressed bitmap is a piece too, all of literals. A sparse one is compressed first.
RowSet pop_rows(Job& job, const Segment& segment, Row count) {
    if (count < groups_of(segment) / 4)
        job.call(&Module::compress);
    std::uint64_t size = 0;
    job.call(&Module::size, &size);
    Vector<Word> words(size);
    job.call(&Module::pop, words.data(), size);

    RowSet rows = segment.no_rows();
    rows.unite(Piece{Codec::plwah32, 0, segment.rows(), std::as_bytes(std::span(words))});
    return rows;
}

// Leaves the live rows of a selection on top of the device's stack.
class DeviceEvaluator {
  public:
    DeviceEvaluator(SegmentReader& reader, Row begin, Row end)
        : reader_(reader), segment_(reader.segment()), begin_(begin), end_(end) {}

    std::uint64_t bitmaps() const { return bitmaps_; }
    std::uint64_t words() const { return words_; }

    void push_live_rows(const Selection& selection) {
        push(selection);
        if (end_ - begin_ < segment_.rows()) {
            push_range(begin_, end_);
            combine(PLWAH_GPU_AND);
        }
        if (segment_.entry().dead_rows > 0) {
            push_union([&](auto wanted, auto add) { segment_.for_each_dead_piece(wanted, add); });
            combine(PLWAH_GPU_AND_NOT);
        }
    }

    RowSet rows() { return pop_rows(job_, segment_, count_top(job_)); }
    CountedRows counted_rows() { return {count_top(job_), job_.keep()}; }

  private:
    void push(const Selection& selection) {
        pg::check_stack();
        pg::check_interrupts();
        if (selection.has_ranks())
            return push_read_plan(selection.attribute, cheapest_read_plan(reader_, selection));
        if (!selection.is_junction())
            return push_range(0, selection.max_rows);
        push(selection.children.front());
        for (const Selection& child : std::span(selection.children).subspan(1)) {
            push(child);
            combine(selection.kind == Selection::Kind::all_of ? PLWAH_GPU_AND : PLWAH_GPU_OR);
        }
    }

    void push_read_plan(Attribute attribute, const ReadPlan& plan) {
        push_keys(attribute, plan.added);
        // Bins nest and the base shares no row with the added keys, so each bound flips its bin.
        for (const RankRange range : plan.base.ranges()) {
            for (const Rank bound : {range.begin, range.end}) {
                if (bound > 0) {
                    push_bin(attribute, bound);
                    combine(PLWAH_GPU_XOR);
                }
            }
        }
        if (!plan.removed.empty()) {
            push_keys(attribute, plan.removed);
            combine(PLWAH_GPU_AND_NOT);
        }
    }

    void push_keys(Attribute attribute, const RankSet& ranks) {
        if (ranks.empty())
            return push_range(0, 0);
        push_union([&](auto wanted, auto add) {
            reader_.for_each_key(attribute, ranks, [&](const TreeEntry& key) {
                ++bitmaps_;
                reader_.bitmaps().for_each_copied_piece(key, wanted, add);
            });
        });
    }

    // The rows whose ranks are below the bound.
    void push_bin(Attribute attribute, Rank bound) {
        if (bound == segment_.rows())
            return push_range(0, segment_.rows());
        const TreeCursor bin = segment_.bin_ending_at(attribute, bound);
        ++bitmaps_;
        push_union([&](auto wanted, auto add) {
            reader_.bitmaps().for_each_copied_piece(bin.entry(), wanted, add);
        });
    }

    template <typename ReadPieces>
    void push_union(ReadPieces read_pieces) {
        job_.call(&Module::begin_union, segment_.rows());
        read_pieces([&](Row first, Row end) { return first < end_ && end > begin_; },
                    [&](const Piece& piece) {
                        pg::check_interrupts();
                        const unsigned word_bytes =
                            piece.codec == Codec::plwah16 ? sizeof(ShortWord) : sizeof(Word);
                        words_ += piece.bytes.size() / word_bytes;
                        job_.call(&Module::add_piece, piece.first_row, piece.end_row,
                                  8 * word_bytes, piece.bytes.data(), piece.bytes.size());
                    });
        job_.call(&Module::end_union);
    }

    void push_range(Row begin, Row end) {
        job_.call(&Module::push_range, segment_.rows(), begin, end);
    }
    void combine(PlwahGpuOp op) { job_.call(&Module::combine, op); }

    SegmentReader& reader_;
    const Segment& segment_;
    Row begin_;
    Row end_;
    Job job_;
    std::uint64_t bitmaps_ = 0;
    std::uint64_t words_ = 0;
};

// The cheap reasons come first, so that a backend with only small queries never loads the module.
std::optional<CpuFallback> reason_against(SegmentReader& reader, const Selection& selection,
                                          Row rows) {
    const Segment& segment = reader.segment();
    if (segment.codec() == Codec::plwah64 || segment.codec() == Codec::bsp)
        return CpuFallback{Outcome::other_codec};
    if (settings.mode == mode_auto) {
        const double share = static_cast<double>(rows) / segment.rows();
        if (share * words_to_combine(reader, selection) < settings.min_words)
            return CpuFallback{Outcome::few_words};
        if (IsParallelWorker()) // it would open the device anew for each query
            return CpuFallback{Outcome::parallel_worker};
    }
    const CpuFallback* const fallback = open_device();
    return fallback != nullptr ? std::optional(*fallback) : std::nullopt;
}

template <typename Result>
std::optional<Result> offer(SegmentReader& reader, const Selection& selection, Row begin, Row end,
                            Result (DeviceEvaluator::*fetch)()) {
    const bool has_bitmaps = selection.has_ranks() || selection.is_junction();
    if (settings.mode == mode_off || !has_bitmaps || begin >= end)
        return std::nullopt;
    // The selection may look for the oversized key of an INCLUDE column, which has no bitmap.
    if (const AttributeMask oversized = reader.segment().oversized();
        oversized != 0 && reader.segment().index().is_included(std::bit_width(oversized) - 1))
        return std::nullopt;

    std::optional<CpuFallback> fallback = reason_against(reader, selection, end - begin);
    try {
        if (!fallback) {
            DeviceEvaluator evaluator(reader, begin, end);
            evaluator.push_live_rows(selection);
            Result result = (evaluator.*fetch)();
            reader.counters().bitmaps += evaluator.bitmaps();
            record_success(reader.counters().gpu, evaluator.words());
            return result;
        }
    } catch (const CpuFallback& thrown) {
        fallback = thrown; // damaged words too: it is for the CPU to call an index corrupt
    }
    record_fallback(reader.counters().gpu, *fallback);
    return std::nullopt;
}

} // namespace

std::optional<RowSet> live_rows(SegmentReader& reader, const Selection& selection, Row begin,
                                Row end) {
    return offer(reader, selection, begin, end, &DeviceEvaluator::rows);
}

std::optional<CountedRows> count_live_rows(SegmentReader& reader, const Selection& selection) {
    return offer(reader, selection, 0, reader.segment().rows(), &DeviceEvaluator::counted_rows);
}

std::optional<RowSet> fetch_rows(SegmentReader& reader, const CountedRows& counted) {
    if (!Job::is_kept(counted.ticket))
        return std::nullopt;
    try {
        Job job(counted.ticket);
        return pop_rows(job, reader.segment(), counted.count);
    } catch (const CpuFallback&) {
        return std::nullopt; // the caller offers the selection again, and that gets recorded
    }
}

} // namespace plwah::gpu
