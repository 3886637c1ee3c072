#include "query/aggregate/pending_partials.h"

#include "query/aggregate/grouping_sink.h"
#include "query/source/record_rows.h"

#include <numeric>

namespace plwah {

void add_pending_partials(const AggregateSource& source, const RecordBuffer& records,
                          std::span<const Row> positions, std::size_t memory) {
    // A plain count is often a probe of a nested loop, which a pipeline would take too long to set
    // up for.
    if (source.attributes.empty() && source.conditions == NIL && source.sides.empty() &&
        source.query.specs.size() == 1) {
        constexpr int all_rows[] = {0};
        for (std::size_t set = 0; set < source.query.sets.size(); ++set)
            source.partials.add_count(set, all_rows, std::ssize(positions));
        return;
    }

    Vector<Task> tasks;
    for (std::size_t set = 0; set < source.query.sets.size(); ++set) {
        Vector<int>& specs = tasks.emplace_back(Task{set, {}}).specs;
        specs.resize(source.query.specs.size());
        std::iota(specs.begin(), specs.end(), 0);
    }
    for_each_part(source.columns(), records, positions, memory / 2,
                  [&](Source& rows) { aggregate_rows(source, tasks, rows, memory / 2); });
}

} // namespace plwah
