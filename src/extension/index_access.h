// Opening the index that a SQL function is given. Every function that takes an index goes through
// with_index, so that all check privileges and take locks in the same way.
#pragma once

#include "index/file/index.h"
#include "pg/memory.h"

namespace plwah {

enum class Purpose {
    inspect, // shows counts: for those who may read the whole table
    verify,  // runs the index's expressions: for the owner
    maintain // writes: for the owner, on a primary
};

// Raises an ERROR unless the user may read the table, or its statistics.
void check_may_inspect(Oid table);

// Checks the relation and the user's privileges, and locks the table and then the index. Except for
// inspection, the table's owner is the current user until close(), as in VACUUM, so that the
// index's functions do not run with the caller's privileges. It has no destructor and may ereport;
// after an ERROR the abort releases the locks and restores the user.
class IndexAccess {
  public:
    IndexAccess(Oid index, Purpose purpose);
    void close();

    Relation index() const { return index_; }
    Relation table() const { return table_; }

  private:
    LOCKMODE lock_mode_;
    Relation table_;
    Relation index_;
    Oid outer_user_ = InvalidOid;
    int outer_security_ = 0;
    int outer_settings_ = 0;
};

// Runs `work` with the index and its table.
template <typename Work>
void with_index(Oid relation, Purpose purpose, Work&& work) {
    IndexAccess access(relation, purpose);
    pg::entry([&] {
        const pg::ScratchContext scratch("plwah function");
        const IndexFile index(access.index());
        index.checked([&] { work(index, access.table()); });
    });
    access.close();
}

} // namespace plwah
