#include "query/aggregate/table_partials.h"

#include "cost/work_time.h"
#include "query/aggregate/pending_partials.h"
#include "query/aggregate/segment_partials.h"
#include "query/join/key_filters.h"

namespace plwah {

namespace {

class Aggregator final : public RowConsumer {
  public:
    Aggregator(const AggregateSource& source, std::size_t memory)
        : source_(source), memory_(memory) {}

    void roll_back() override {
        source_.partials.roll_back();
        key_filters_.emplace(source_.index, source_.sides, source_.join_filters);
    }

    bool commit() override {
        key_filters_.reset();
        source_.partials.commit();
        return next_parts(source_.sides);
    }

    Narrowing narrow(SegmentReader& reader, SegmentPredicate& resolved,
                     double time_per_row) override {
        if (source_.sides.empty())
            return {};
        const KeyFilters::Outcome joins =
            key_filters_->narrow(reader, resolved, time_per_row + time_to_aggregate_row);
        return {.has_narrowed = joins.filtered != 0, .note = joins.finished};
    }

    void take_segment(SegmentReader& reader, RowSubset& rows, Narrowing narrowing) override {
        AggregateSource source = source_;
        source.finished_joins = narrowing.note;
        add_segment_partials(source, reader, rows, memory_);
    }

    void take_records(const RecordBuffer& records, std::span<const Row> positions) override {
        add_pending_partials(source_, records, positions, memory_ / 2);
    }

  private:
    const AggregateSource& source_;
    std::size_t memory_;
    std::optional<KeyFilters> key_filters_; // of the attempt
};

} // namespace

void add_table_partials(const AggregateSource& source, const TableInput& input, std::size_t memory,
                        Counters& counters) {
    RowRequest request{source.tested, !source.attributes.empty(), memory};
    for (const Attribute attribute : source.attributes)
        request.attributes |= mask_of_own(attribute);
    Aggregator aggregator(source, memory);
    read_visible_rows(source.index, input, request, aggregator, counters);
}

} // namespace plwah
