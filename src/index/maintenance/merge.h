#pragma once

#include "index/file/index.h"

namespace plwah {

enum class IfBusy { wait, give_up };

// Replaces segments by one that holds their live rows, of which there are at most
// max_segment_rows. Does nothing if one of them is no longer in the manifest, or if it gives up.
void merge_segments(const IndexFile& index, Vector<Owner> ids, IfBusy if_busy);

} // namespace plwah
