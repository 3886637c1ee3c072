#include "query/gpu/evaluator.h"

#include "query/gpu/admission.h"

extern "C" {
#include "access/parallel.h"
}

namespace plwah::gpu {

namespace {

using Module = PlwahGpuModule;

Row count_top(Job& job) {
    std::uint64_t members = 0;
    job.wait();
    job.call(&Module::count, &members);
    return static_cast<Row>(members);
}

// An uncompressed bitmap is a piece too, all of literals. A sparse one is compressed first.
RowSet pop_rows(Job& job, const Segment& segment, Row count) {
    if (count < SetLayout::groups_for(segment.rows()) / 4)
        job.call(&Module::compress);
    std::uint64_t size = 0;
    job.call(&Module::size, &size);
    Vector<SetWord> words(size);
    job.wait();
    job.call(&Module::pop, words.data(), size);

    RowSet rows = segment.no_rows();
    rows.unite(Piece{Codec::plwah32, 0, segment.rows(), std::as_bytes(std::span(words))});
    return rows;
}

class DeviceEvaluator {
  public:
    explicit DeviceEvaluator(SegmentReader& reader)
        : segment_(reader.segment()), cached_(job_, reader) {}

    bool admits(const Program& program, double work) { return admit(job_, cached_, program, work); }

    void run(const Program& program) {
        // The driver's queue is finite, and a launch into a full one could not be cancelled.
        constexpr std::size_t steps_between_waits = 32;
        std::size_t steps = 0;
        for (const Step& step : program) {
            std::visit([&](const auto& one) { take(one); }, step);
            if (++steps % steps_between_waits == 0)
                job_.wait();
        }
    }

    std::uint64_t words() const { return words_; }
    RowSet rows() { return pop_rows(job_, segment_, count_top(job_)); }
    CountedRows counted_rows() { return {count_top(job_), job_.keep()}; }

  private:
    void take(RowRange rows) {
        job_.call(&Module::push_range, segment_.rows(), rows.begin, rows.end);
    }

    void take(PlwahGpuOp op) { job_.call(&Module::combine, op); }

    void take(const Bitmaps& bitmaps) {
        Vector<PlwahGpuRanks> ranges;
        for (const RankRange range : bitmaps.ranks.ranges())
            ranges.push_back({range.begin, range.end});
        job_.call(&Module::begin_union, segment_.rows(), ranges.data(), ranges.size());
        for (const Slice& slice : cached_.slices_of(bitmaps)) {
            if (cached_.has(slice))
                record_cache_hit();
            else
                cached_.load(slice);
            const PlwahGpuKey key = cached_.key_of(slice);
            job_.call(&Module::add_slice, &key);
        }
        std::uint64_t words = 0;
        job_.call(&Module::end_union, &words);
        words_ += words;
    }

    const Segment& segment_;
    Job job_;
    CachedSegment cached_;
    std::uint64_t words_ = 0;
};

// What is asked of the device.
struct Request {
    SegmentReader& reader;
    const SegmentPredicate& resolved;
    RowRange range;
    TimeOnCpu time_on_cpu;
};

// The CPU's work, if the device would be quicker. The CPU may do less than combine all the words:
// it can test row values, and skips what lies outside the range. The device reads them all.
std::optional<double> work_to_save(const Request& request) {
    const auto& [reader, resolved, range, time_on_cpu] = request;
    const double share = static_cast<double>(range.end - range.begin) / reader.segment().rows();
    const auto words = static_cast<double>(words_to_combine(reader, resolved));
    if (!suits_device(share * words, words)) // which is sooner known than the time
        return std::nullopt;
    const double work = share * std::min(words, work_of(time_on_cpu(reader, resolved)));
    return suits_device(work, words) ? std::optional(work) : std::nullopt;
}

// The cheap reasons come first, so that a backend with only small queries never loads the module.
// Sets `work` if plwah.gpu is auto.
std::optional<CpuFallback> reason_against(const Request& request, std::optional<double>& work) {
    const Codec codec = request.reader.segment().codec();
    if (codec == Codec::plwah64 || codec == Codec::bsp)
        return CpuFallback{Outcome::other_codec};
    if (settings.mode == mode_on)
        return open_device(Patience::wait);
    work = work_to_save(request);
    if (!work)
        return CpuFallback{Outcome::few_words};
    if (IsParallelWorker()) // it would open the device anew for each query
        return CpuFallback{Outcome::parallel_worker};
    if (is_yet_to_open() && !repays_opening(*work))
        return CpuFallback{Outcome::not_cached};
    return open_device(Patience::none);
}

template <typename Result>
std::optional<Result> offer(const Request& request, Result (DeviceEvaluator::*fetch)()) {
    SegmentReader& reader = request.reader;
    const bool has_bitmaps = request.resolved.has_ranks() || request.resolved.is_junction();
    if (settings.mode == mode_off || !has_bitmaps || request.range.begin >= request.range.end)
        return std::nullopt;
    // The predicate may look for the oversized key of an INCLUDE column, which has no bitmap.
    if (const AttributeMask oversized = reader.segment().oversized();
        oversized != 0 && reader.segment().index().is_included(std::bit_width(oversized) - 1))
        return std::nullopt;

    std::optional<double> work;
    std::optional<CpuFallback> fallback = reason_against(request, work);
    try {
        if (!fallback) {
            const Program program = compile(reader, request.resolved, request.range);
            DeviceEvaluator evaluator(reader);
            if (!work || evaluator.admits(program, *work)) {
                evaluator.run(program);
                Result result = (evaluator.*fetch)();
                record_success(reader.counters().gpu, evaluator.words());
                return result;
            }
            fallback = CpuFallback{Outcome::not_cached};
        }
    } catch (const CpuFallback& thrown) {
        fallback = thrown; // damaged words too: it is for the CPU to call an index corrupt
    }
    record_fallback(reader.counters().gpu, *fallback);
    return std::nullopt;
}

} // namespace

std::optional<RowSet> live_rows(SegmentReader& reader, const SegmentPredicate& resolved, Row begin,
                                Row end, TimeOnCpu time_on_cpu) {
    return offer({reader, resolved, {begin, end}, time_on_cpu}, &DeviceEvaluator::rows);
}

std::optional<CountedRows> count_live_rows(SegmentReader& reader, const SegmentPredicate& resolved,
                                           TimeOnCpu time_on_cpu) {
    return offer({reader, resolved, {0, reader.segment().rows()}, time_on_cpu},
                 &DeviceEvaluator::counted_rows);
}

std::optional<RowSet> fetch_rows(SegmentReader& reader, const CountedRows& counted) {
    if (!Job::is_kept(counted.ticket))
        return std::nullopt;
    try {
        Job job(counted.ticket);
        job.wait();
        return pop_rows(job, reader.segment(), counted.count);
    } catch (const CpuFallback&) {
        return std::nullopt; // the caller offers the predicate again, and that gets recorded
    }
}

} // namespace plwah::gpu
