// Aggregating the rows of a segment, each aggregate state in the way that takes least time: from
// the count of the rows, by the keys of one column, or in one pipeline over the rows for all the
// rest.
#pragma once

#include "query/aggregate/source.h"
#include "query/filter/row_subset.h"

namespace plwah {

// The rows are visible, meet the index's condition, and are at least one.
void add_segment_partials(const AggregateSource& source, SegmentReader& reader, RowSubset& rows,
                          std::size_t memory);

// If an aggregate state can do without a pipeline over the rows: the attribute, or none, whose keys
// it then goes by. Its filter also has to be a predicate. `conditions` includes the trees of any
// joins. May ereport.
std::optional<AttributeMask> attribute_for_keys(const AggregateQuery& query,
                                                std::span<const Attribute> attributes,
                                                List* conditions, GroupingSet set,
                                                const StateSpec& spec, int key_attributes,
                                                std::optional<Attribute> unnested);

// The attributes that a tree, or a list of them, reads. May ereport.
AttributeMask attributes_read(std::span<const Attribute> attributes, void* tree);

} // namespace plwah
