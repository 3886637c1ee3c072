// The heavyweight locks that order maintenance. docs/architecture.md argues why they suffice.
#pragma once

#include "index/file/index.h"
#include "pg/lock.h"

namespace plwah {

using Claim = pg::NumberedLock;

// Whoever writes an owner's pages, retires a segment or replaces its dead set holds its claim.
Claim claim(const IndexFile& index, Owner owner);
std::optional<Claim> try_claim(const IndexFile& index, Owner owner);
bool is_claimed(const IndexFile& index, Owner owner);

// Whoever seals holds the claim on the pending list.
Claim claim_pending_list(const IndexFile& index);
std::optional<Claim> try_claim_pending_list(const IndexFile& index);

// An inserter holds this while it merges. Any number can.
pg::NumberedLock announce_inserter_merge(const IndexFile& index);

// Succeeds only if no inserter is merging, and then keeps all from starting.
std::optional<pg::NumberedLock> try_exclude_inserter_merges(const IndexFile& index);

// While any reader holds this, no page that is retired from then on is reused.
pg::NumberedLock suspend_reuse(const IndexFile& index);
bool reuse_is_suspended(const IndexFile& index);

} // namespace plwah
