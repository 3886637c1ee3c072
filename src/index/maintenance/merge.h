// Merging segments. A merge holds the claims on its inputs from before it reads their dead sets
// until it has published the result, so VACUUM cannot add a mark that the merge would lose. Readers
// and inserters are not blocked.
#pragma once

#include "index/file/index.h"

namespace plwah {

enum class IfBusy { wait, give_up };

// Replaces segments by one that holds their live rows, of which there are at most
// max_segment_rows. Does nothing if one of them is no longer in the manifest, or if it gives up.
void merge_segments(const IndexFile& index, Vector<Owner> ids, IfBusy if_busy);

} // namespace plwah
