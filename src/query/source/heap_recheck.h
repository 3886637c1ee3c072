// Rechecking heap tuples against a predicate, for a caller that has no clauses to run. It calls
// only the index's comparison functions, and so never evaluates an indexed expression. It does not
// test visibility.
#pragma once

#include "query/predicate/predicate.h"

extern "C" {
#include "access/htup.h"
}

namespace plwah {

// Of the conditions that the predicate ANDs together, those that involve an indexed expression or
// elements are skipped. The predicate has to outlive this.
class HeapRecheck {
  public:
    HeapRecheck(Relation table, const IndexFile& index, const Predicate& predicate);

    // The attributes that no skipped condition involves. Only tests on these may be left to the
    // recheck.
    AttributeMask attributes() const { return ~unchecked_; }

    bool passes(HeapTuple tuple);

  private:
    void add_conditions(const Predicate& predicate, AttributeMask expressions);
    Key key_of(HeapTuple tuple, Attribute attribute);

    Relation table_;
    const IndexFile& index_;
    Vector<const Predicate*> conditions_;
    AttributeMask checked_ = 0; // by any of conditions_
    AttributeMask unchecked_ = 0;
    std::optional<pg::Context> detoasted_;
    std::array<std::uint64_t, max_attributes> by_value_;
};

} // namespace plwah
