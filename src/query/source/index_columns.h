// Where in an index the columns of a pipeline come from.
#pragma once

#include "query/predicate/predicate.h"

namespace plwah {

// These stand among the attributes for a column that a join supplies, and for one that is the
// outcome of a test of elements.
constexpr Attribute joined_attribute = max_attributes;
constexpr Attribute tested_attribute = max_attributes + 1;

constexpr AttributeMask mask_of_own(Attribute attribute) {
    return attribute < max_attributes ? mask_of(attribute) : 0;
}

struct IndexColumns {
    const IndexFile& index;

    // By column. At most one is of elements, and then stands for unnest(): a source has each row
    // once for each of its elements.
    std::span<const Attribute> attributes;

    // For a column with tested_attribute: the predicate for the rows where it is true, or false. It
    // leaves no row to recheck.
    const std::function<const Predicate&(int column, bool truth)>& test_predicate;

    std::optional<Attribute> unnested() const {
        const auto found = std::ranges::find_if(
            attributes, [&](Attribute one) { return index.has_elements(one); });
        return found != attributes.end() ? std::optional(*found) : std::nullopt;
    }
};

} // namespace plwah
