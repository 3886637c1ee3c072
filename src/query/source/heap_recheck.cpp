#include "query/source/heap_recheck.h"

extern "C" {
#include "access/htup_details.h"
}

#include <bit>

namespace plwah {

HeapRecheck::HeapRecheck(Relation table, const IndexFile& index, const Predicate& predicate)
    : table_(table), index_(index) {
    AttributeMask expressions = index.element_attributes();
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
        if (index.relation()->rd_index->indkey.values[attribute] == InvalidAttrNumber)
            expressions |= mask_of(attribute);
    add_conditions(predicate, expressions);
}

void HeapRecheck::add_conditions(const Predicate& predicate, AttributeMask expressions) {
    const AttributeMask attributes = predicate.attributes();
    if ((attributes & expressions) == 0) {
        conditions_.push_back(&predicate);
        checked_ |= attributes;
    } else if (predicate.kind == Predicate::Kind::all_of) {
        for (const Predicate& child : predicate.children)
            add_conditions(child, expressions);
    } else {
        unchecked_ |= attributes;
    }
}

bool HeapRecheck::passes(HeapTuple tuple) {
    pg::Context& scratch = detoasted_ ? *detoasted_ : detoasted_.emplace("plwah recheck");
    scratch.reset();
    const pg::InContext current(scratch.get());
    Record record;
    return pg::call([&] {
        for (AttributeMask rest = checked_; rest != 0; rest &= rest - 1) {
            const auto attribute = static_cast<Attribute>(std::countr_zero(rest));
            record.keys[attribute] = key_of(tuple, attribute);
        }
        return std::ranges::all_of(
            conditions_, [&](const Predicate* condition) { return condition->matches(record); });
    });
}

// May ereport.
Key HeapRecheck::key_of(HeapTuple tuple, Attribute attribute) {
    bool null;
    const Datum value = heap_getattr(tuple, index_.relation()->rd_index->indkey.values[attribute],
                                     RelationGetDescr(table_), &null);
    return null ? Key{} : whole_key(index_.key_layout(attribute), value, by_value_[attribute]);
}

} // namespace plwah
