// The plwah indexes that some queries call for. It has no destructor and may ereport.
#pragma once

#include "advice/traced_plan.h"

namespace plwah::advice {

// Whether the column's type has a default operator class, and so can be a key.
bool can_be_key(Oid relation, AttrNumber column);

// Whether CREATE INDEX accepts the relation, and the nodes can read it.
bool can_be_indexed(Oid relation);

class IndexProposal {
  public:
    // Returns false, and adds nothing, if no one index can hold the columns that the use needs.
    bool add(const TableUse& use);

    // CREATE INDEX statements, as C strings. A table has several only if its uses together need
    // more columns than an index can have.
    List* statements() const;

  private:
    List* indexes_ = NIL;
};

} // namespace plwah::advice
