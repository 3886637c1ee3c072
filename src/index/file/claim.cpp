#include "index/file/claim.h"

namespace plwah {

namespace {

// These numbers are below Owner::first_id, so no claim on an owner uses them.
constexpr std::uint64_t pending_list_lock = 2;
constexpr std::uint64_t reuse_lock = 3;
constexpr std::uint64_t inserter_merge_lock = 4;

std::uint64_t lock_number(Owner owner) {
    const auto number = static_cast<std::uint64_t>(owner);
    require(owner >= Owner::first_id && number <= Claim::max_number, "an owner id is impossible");
    return number;
}

} // namespace

Claim claim(const IndexFile& index, Owner owner) {
    return Claim::acquire(index.relation(), lock_number(owner), ExclusiveLock);
}

std::optional<Claim> try_claim(const IndexFile& index, Owner owner) {
    return Claim::try_acquire(index.relation(), lock_number(owner), ExclusiveLock);
}

// Probes with ShareLock, which conflicts with a claim but not with another probe. A backend's own
// locks never conflict, so its own claims have to be looked up.
bool is_claimed(const IndexFile& index, Owner owner) {
    return Claim::held_by_me(index.relation(), lock_number(owner), ExclusiveLock) ||
           !Claim::try_acquire(index.relation(), lock_number(owner), ShareLock);
}

Claim claim_pending_list(const IndexFile& index) {
    return Claim::acquire(index.relation(), pending_list_lock, ExclusiveLock);
}

std::optional<Claim> try_claim_pending_list(const IndexFile& index) {
    return Claim::try_acquire(index.relation(), pending_list_lock, ExclusiveLock);
}

pg::NumberedLock announce_inserter_merge(const IndexFile& index) {
    return pg::NumberedLock::acquire(index.relation(), inserter_merge_lock, ShareLock);
}

std::optional<pg::NumberedLock> try_exclude_inserter_merges(const IndexFile& index) {
    return pg::NumberedLock::try_acquire(index.relation(), inserter_merge_lock, ExclusiveLock);
}

pg::NumberedLock suspend_reuse(const IndexFile& index) {
    return pg::NumberedLock::acquire(index.relation(), reuse_lock, ShareLock);
}

// RowExclusiveLock conflicts with the readers' ShareLock but not with itself, so writers do not
// disturb each other. It is released at once, so a reader waits for no more than the probe.
bool reuse_is_suspended(const IndexFile& index) {
    return !pg::NumberedLock::try_acquire(index.relation(), reuse_lock, RowExclusiveLock);
}

} // namespace plwah
