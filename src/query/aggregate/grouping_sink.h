// The pipeline that turns some rows of a table into partial aggregates.
//
// A batch goes through the table's remaining conditions and its joins, and is then grouped once for
// each task. Every key, filter and argument is evaluated once, however many tasks there are.
#pragma once

#include "query/aggregate/source.h"
#include "query/vector/pipeline.h"

namespace plwah {

// `applied` says that all rows pass the aggregate states' filters, and that a column which is only
// counted is not NULL.
enum class Filters { to_apply, applied };

void aggregate_rows(const AggregateSource& source, std::span<const Task> tasks, Source& rows,
                    std::size_t memory, Filters filters = Filters::to_apply);

} // namespace plwah
