// Keeping the ledger true while seals and merges move rows. Neither looks at the heap.
#pragma once

#include "index/file/publish.h"

namespace plwah {

// Publishes a seal. The marks on the sealed pages unsettle their rows, and the new segment's rows
// keep the states that they had while they were pending. The caller holds the claim on the list.
void publish_seal(const IndexFile& index, const ManifestChange& change);

// Publishes a merge, whose rows keep the states that they had in its sources. States are carried by
// TID, so if some TID was in two sources, the merged rows are all left unsettled instead.
void publish_merge(const IndexFile& index, const ManifestChange& change, bool tids_are_distinct);

} // namespace plwah
