// What an operator class makes of the value in `column op value`: the keys to look for, and a
// formula over them; see Predicate::Kind::of_elements.
#pragma once

#include "query/predicate/predicate.h"

namespace plwah {

// The results of GIN's extractQuery function, in the current context.
class QueryKeys {
  public:
    QueryKeys(const IndexFile& source, Comparison comparison, Datum value);

    // Formulas. The first is true of the rows that have the key at a position.
    Predicate has(int position) const;
    Predicate has_any() const;
    Predicate has_any_of(std::span<Datum> elements) const;
    Predicate leaf(Predicate::Kind kind) const { return {.kind = kind, .attribute = attribute}; }

    const IndexFile& index;
    Attribute attribute;
    Strategy strategy;
    Datum query;

    bool is_refused = false; // the function has rejected the value, and there are no keys
    int32 count = 0;
    Datum* keys = nullptr;
    bool* nulls = nullptr;
    bool* partial = nullptr;
    Pointer* extra_data = nullptr;
    int32 search_mode;

  private:
    Comparator comparator_;
};

// For any class, by asking its consistent function. The others know their operators, and so take
// time in proportion to the keys and are exact in more cases.
Predicate formula_by_asking(const QueryKeys& keys);
Predicate formula_for_array(const QueryKeys& keys);
Predicate formula_for_tsquery(const QueryKeys& keys);

} // namespace plwah
