// Heavyweight locks on numbered objects inside a relation. Unlike with a buffer lock, waiting for
// one can be cancelled and takes part in deadlock detection, and it may be held for long. The
// members of a parallel group do not conflict with each other.
#pragma once

#include "pg/error.h"

extern "C" {
#include "storage/lock.h"
}

#include <cstdint>
#include <optional>
#include <utility>

namespace plwah::pg {

// Holds one lock until it is destroyed or the transaction aborts. pg_locks shows it as a tuple lock
// on the relation.
class NumberedLock {
  public:
    static constexpr std::uint64_t max_number = (std::uint64_t{1} << 48) - 1;

    static NumberedLock acquire(Relation relation, std::uint64_t number, LOCKMODE mode);
    static std::optional<NumberedLock> try_acquire(Relation relation, std::uint64_t number,
                                                   LOCKMODE mode);
    static bool held_by_me(Relation relation, std::uint64_t number, LOCKMODE mode);

    NumberedLock(NumberedLock&& other) noexcept
        : tag_(other.tag_), mode_(std::exchange(other.mode_, NoLock)) {}
    ~NumberedLock();

  private:
    NumberedLock(const LOCKTAG& tag, LOCKMODE mode) : tag_(tag), mode_(mode) {}

    LOCKTAG tag_;
    LOCKMODE mode_;
};

} // namespace plwah::pg
