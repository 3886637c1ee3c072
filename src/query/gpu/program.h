// A segment predicate as the steps of the device's stack machine, which leave its live rows on top.
#pragma once

#include "../../../cuda/interface.h"
#include "query/predicate/segment_predicate.h"

#include <variant>

namespace plwah::gpu {

struct RowRange {
    Row begin;
    Row end;
};

enum class Tree : std::uint8_t { keys, bins, dead_set };

// The OR of the bitmaps of some entries of a tree. Of bins there is one, that of all the ranks.
struct Bitmaps {
    Tree tree;
    Attribute attribute;
    RankSet ranks; // not empty
};

// Pushes rows, or combines the two topmost sets.
using Step = std::variant<RowRange, Bitmaps, PlwahGpuOp>;
using Program = Vector<Step>;

// For those of the matching rows that lie in the range.
Program compile(SegmentReader& reader, const SegmentPredicate& resolved, RowRange range);

// About how many words the segment predicate's bitmaps have. Two 16-bit words count as one.
std::uint64_t words_to_combine(SegmentReader& reader, const SegmentPredicate& resolved);

} // namespace plwah::gpu
