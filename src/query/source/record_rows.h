// Pending rows as a source.
#pragma once

#include "query/source/index_columns.h"
#include "query/vector/pipeline.h"

namespace plwah {

// For the records at some positions. Their columns are coded for as many rows at a time as memory
// allows, and each such part is a source of its own.
void for_each_part(const IndexColumns& columns, const RecordBuffer& records,
                   std::span<const Row> positions, std::size_t memory,
                   const std::function<void(Source& source)>& visit);

} // namespace plwah
