#pragma once

#include "query/selection/predicate.h"

extern "C" {
#include "access/htup.h"
}

namespace plwah {

// Tests heap tuples against a predicate, for a caller that has no clauses to run. It calls nothing
// but the index's comparison functions, so of the conditions that the predicate ANDs together it
// passes over those that involve an indexed expression.
class HeapRecheck {
  public:
    HeapRecheck(Relation table, const IndexFile& index, const Predicate& predicate);

    // No condition that is passed over involves any of these.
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
