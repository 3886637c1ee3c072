// One of the things that a GroupTable tells rows apart by, as a code for each row of the batch.
#pragma once

#include "query/aggregate/accumulator.h"

namespace plwah {

class GroupKey : public pg::Interface {
  public:
    // Whether it hands out codes as the values come. Then each batch can add one for each row.
    virtual bool grows() const { return false; }
    virtual Code greatest_code() const = 0;

    // Of all rows of the batch. It is called once for each batch.
    virtual const Code* codes() = 0;

    // The values are good until the next batch.
    virtual void decode(std::span<const Code> codes, Values& out) = 0;

    // What its codes take, and forgetting them.
    virtual std::size_t memory() const { return 0; }
    virtual void clear() {}
};

pg::Owned<GroupKey> make_column_key(Batch& batch, int column);

// `compute` gives an expression's values, and the rows at which they are not NULL.
pg::Owned<GroupKey> make_computed_key(Oid type, std::function<Accumulator::Input()> compute);

} // namespace plwah
