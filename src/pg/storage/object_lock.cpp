#include "pg/storage/object_lock.h"

#include "pg/version.h"

namespace plwah::pg {

namespace {

// PostgreSQL locks tuples only in tables, so an index's tuple lock tags are free for this use. The
// 48 bits of the number fill the tag's block and offset fields.
LOCKTAG tag_of(Relation relation, std::uint64_t number) {
    LOCKTAG tag;
    const LockRelId& id = relation->rd_lockInfo.lockRelId;
    SET_LOCKTAG_TUPLE(tag, id.dbId, id.relId, static_cast<uint32>(number >> 16),
                      static_cast<uint16>(number));
    return tag;
}

} // namespace

NumberedLock NumberedLock::acquire(Relation relation, std::uint64_t number, LOCKMODE mode) {
    const LOCKTAG tag = tag_of(relation, number);
    call([&] { LockAcquire(&tag, mode, false, false); });
    return {tag, mode};
}

std::optional<NumberedLock> NumberedLock::try_acquire(Relation relation, std::uint64_t number,
                                                      LOCKMODE mode) {
    const LOCKTAG tag = tag_of(relation, number);
    if (call([&] { return LockAcquire(&tag, mode, false, true); }) == LOCKACQUIRE_NOT_AVAIL)
        return std::nullopt;
    return NumberedLock(tag, mode);
}

bool NumberedLock::held_by_me(Relation relation, std::uint64_t number, LOCKMODE mode) {
    return holds_lock(tag_of(relation, number), mode);
}

NumberedLock::~NumberedLock() {
    if (mode_ != NoLock && !error_in_flight())
        LockRelease(&tag_, mode_, false);
}

} // namespace plwah::pg
