// The policies that choose which segments to merge: size tiers for inserters, a geometric series
// for VACUUM, and everything for plwah_compact. They hold no claim, so a chosen segment may be gone
// by the time of the merge, which merge_segments checks.
#pragma once

#include "index/file/index.h"

namespace plwah {

using Segments = Vector<SegmentEntry>;

Vector<Owner> ids_of(std::span<const SegmentEntry> segments);

struct SmallMerge {
    Vector<Owner> segments; // none if no merge is due
    std::uint64_t pages = 0;
};

// The work of an inserter's merges is measured in pages: those of the inputs or, where these are
// so well compressed that their size says little, those that their values would fill at 4 bytes.
std::uint64_t max_inserter_merge_pages(const IndexFile& index);
SmallMerge choose_small_merge(const IndexFile& index, std::uint64_t max_pages);

// A policy chooses the next merge among the given segments, and returns none when no merge is due.
// It may throw StaleLink.
using MergePolicy = Segments (*)(const IndexFile& index, const Segments& segments);

// Rewrites segments that are mostly dead, and merges until each segment is at least twice as large
// as all smaller ones together. So a segment is rewritten only when the changes since it was
// written amount to half of it.
Segments choose_for_vacuum(const IndexFile& index, const Segments& segments);

// Leaves no dead rows, and no two segments that would fit into one.
Segments choose_for_compaction(const IndexFile& index, const Segments& segments);

// The segments of format 1, and those that were written under the other setting of row_values.
Segments outdated_segments(const IndexFile& index);

} // namespace plwah
