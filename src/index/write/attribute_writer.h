// Writing one attribute of a segment. Attributes share no pages, so parallel workers can each write
// one. They write under the segment's id, whose claim the SegmentWriter holds.
#pragma once

#include "index/segment/bitmap_tree.h"
#include "index/write/key_stream.h"

namespace plwah {

// What a segment's summary page says of one attribute. It holds no pointer, so that a parallel
// worker can hand it over.
struct WrittenAttribute {
    struct Bound {
        std::size_t size = 0; // the bytes are there only if they fit
        std::array<std::byte, AttributeSummary::max_bound_size> bytes;

        void assign(Bytes key) {
            size = key.size();
            if (size <= bytes.size())
                std::copy(key.begin(), key.end(), bytes.begin());
        }
    };

    AttributeSummary summary;
    Bound least;
    Bound greatest;
};

// The segment that an attribute is written for.
struct NewSegment {
    Owner id;
    Row rows;
    Options options;
    std::size_t memory; // for writing all of it
};

// What row values take of that memory.
constexpr std::size_t memory_for_row_values(std::size_t memory) {
    return memory / 4;
}

// Writes one attribute: its key tree, range bins and row values. `emit` gives all the keys to a
// sink, in the order that it is handed, and may be called twice.
WrittenAttribute write_attribute(const IndexFile& index, const NewSegment& segment,
                                 Attribute attribute,
                                 const std::function<void(KeyOrder&, KeySink&)>& emit);

} // namespace plwah
