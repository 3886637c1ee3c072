// One key of an ORDER BY, as a plan carries it. It is copied as bytes, so it holds no pointers.
#pragma once

#include "index/format/format.h"
#include "pg/postgres.h"

namespace plwah {

struct SortKey {
    Oid less; // an operator of both a B-tree family and the attribute's, so the two order alike
    Attribute attribute;
    bool descending;
    bool nulls_first;
};

} // namespace plwah
