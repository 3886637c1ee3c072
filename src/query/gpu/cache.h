// A segment's bitmaps in the device's cache, where they lie in slices. A slice is a range bin, the
// dead set, or the keys of an attribute that begin within a fixed stretch of ranks.
//
// A slice's key names bytes that never change, so nothing is ever invalidated: what is no longer
// asked for is evicted in time. docs/internals/bitmaps.md argues why no key recurs.
#pragma once

#include "query/gpu/module.h"
#include "query/gpu/program.h"

namespace plwah::gpu {

struct Slice {
    Tree tree;
    Attribute attribute;
    RankRange ranks;
};

class CachedSegment {
  public:
    CachedSegment(Job& job, SegmentReader& reader);

    Vector<Slice> slices_of(const Bitmaps& bitmaps) const;
    PlwahGpuKey key_of(const Slice& slice) const;

    // Keeps the slice from being the next to be evicted.
    bool has(const Slice& slice);

    // Reads a missing slice from the index, and returns the bytes that it takes on the device.
    std::uint64_t load(const Slice& slice);

  private:
    // Tells this segment from any other that the index has had, or will have, with the same id.
    struct Stamp {
        bool is_lsn;
        std::uint64_t value;
    };

    static Stamp stamp_of(const Segment& segment);
    void add_pieces(const Slice& slice);

    Job& job_;
    SegmentReader& reader_;
    const Segment& segment_;
    Stamp stamp_;
};

} // namespace plwah::gpu
