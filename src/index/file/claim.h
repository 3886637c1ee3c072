// The heavyweight locks that order maintenance. The main one is the claim, an exclusive lock on an
// owner's id or on the pending list. Readers take no claim.
//
// To avoid deadlocks, segments' claims are waited for in the order of their ids, and never by
// inserters; and whoever holds the claim on the pending list waits for no segment's claim.
#pragma once

#include "index/file/index.h"
#include "pg/storage/object_lock.h"

namespace plwah {

using Claim = pg::NumberedLock;

// Whoever writes an owner's pages, retires a segment or replaces its dead set holds the claim on
// that id. The pages of a claimed owner are not free, even if the manifest does not list it.
Claim claim(const IndexFile& index, Owner owner);
std::optional<Claim> try_claim(const IndexFile& index, Owner owner);
bool is_claimed(const IndexFile& index, Owner owner);

// Whoever seals or flags pending rows as dead holds this claim, so that no seal can copy a row into
// a segment while VACUUM flags it. Appending does not need it.
Claim claim_pending_list(const IndexFile& index);
std::optional<Claim> try_claim_pending_list(const IndexFile& index);

// An inserter holds this shared lock while it merges, so that Throttle can tell a merge that is
// under way from one that failed.
pg::NumberedLock announce_inserter_merge(const IndexFile& index);

// Succeeds only if no inserter is merging. None can start while the result is held.
std::optional<pg::NumberedLock> try_exclude_inserter_merges(const IndexFile& index);

// While any reader holds this lock, writers extend the file instead of reusing pages. So the pages
// of a manifest that is read after taking it stay as they are.
pg::NumberedLock suspend_reuse(const IndexFile& index);
bool reuse_is_suspended(const IndexFile& index);

} // namespace plwah
