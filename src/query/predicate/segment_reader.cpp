#include "query/predicate/segment_reader.h"

#include "pg/test_point.h"

namespace plwah {

SegmentReader::SegmentReader(const IndexFile& index, const SegmentEntry& entry, Counters& counters)
    : segment_(index, entry), counters_(counters), bitmaps_(segment_.bitmaps()) {
    pg::test_point("segment-opened");
}

TreeCursor& SegmentReader::keys(Attribute attribute) {
    std::optional<TreeCursor>& cursor = keys_[attribute];
    const pg::InContext lasting(context_);
    return cursor ? *cursor : cursor.emplace(segment_.key_tree(attribute));
}

const TreeEntry& SegmentReader::key_at(Attribute attribute, Rank rank) {
    TreeCursor& cursor = keys(attribute);
    require(cursor.seek_rank(rank), "a key tree ends early");
    return cursor.entry();
}

RowValueReader& SegmentReader::row_values(Attribute attribute) {
    if (!row_values_[attribute]) {
        const pg::InContext lasting(context_);
        row_values_[attribute] = pg::make<RowValueReader>(segment_, attribute);
    }
    return *row_values_[attribute];
}

RowMapCursor& SegmentReader::row_map() {
    const pg::InContext lasting(context_);
    return row_map_ ? *row_map_ : row_map_.emplace(segment_.row_map());
}

} // namespace plwah
