#include "heap/tuple_keys.h"

#include "index/file/elements.h"

extern "C" {
#include "executor/executor.h"
}

#include <bit>

namespace plwah {

TupleKeys::TupleKeys(Relation table, const IndexFile& index, AttributeMask wanted,
                     AttributeMask listed)
    : index_(index), wanted_(wanted), listed_(listed & index.element_attributes()),
      lists_(std::bit_width(listed_)) {
    const pg::InContext current(context_.get());
    pg::call([&] {
        // With a copy of the description the slot pins nothing, so it can go with the context.
        evaluation_ = CreateStandaloneExprContext();
        evaluation_->ecxt_scantuple = MakeSingleTupleTableSlot(
            CreateTupleDescCopyConstr(RelationGetDescr(table)), &TTSOpsHeapTuple);
        List* const expressions = RelationGetIndexExpressions(index.relation());
        int position = 0;
        for (Attribute attribute = 0; attribute < index.attributes(); ++attribute) {
            if (index.relation()->rd_index->indkey.values[attribute] != InvalidAttrNumber)
                continue;
            auto* const expression = static_cast<Expr*>(list_nth(expressions, position++));
            if ((wanted & mask_of(attribute)) != 0)
                expressions_[attribute] = ExecInitExpr(expression, nullptr);
        }
    });
}

bool TupleKeys::is_indexed(HeapTuple tuple) {
    const pg::InContext current(context_.get());
    return pg::call([&] {
        if (!index_predicate_)
            index_predicate_ = ExecInitQual(RelationGetIndexPredicate(index_.relation()), nullptr);
        ExecStoreHeapTuple(tuple, evaluation_->ecxt_scantuple, false);
        return ExecQualAndReset(*index_predicate_, evaluation_);
    });
}

const Record& TupleKeys::record_of(Tid tid, HeapTuple tuple) {
    const pg::InContext current(evaluation_->ecxt_per_tuple_memory);
    record_.tid = tid;
    pg::call([&] {
        ResetExprContext(evaluation_);
        ExecStoreHeapTuple(tuple, evaluation_->ecxt_scantuple, false);
        for (AttributeMask rest = wanted_; rest != 0; rest &= rest - 1) {
            const auto attribute = static_cast<Attribute>(std::countr_zero(rest));
            record_.keys[attribute] = key_of(attribute);
        }
    });
    return record_;
}

// May ereport.
Key TupleKeys::key_of(Attribute attribute) {
    bool null;
    const Datum value =
        expressions_[attribute] != nullptr
            ? ExecEvalExpr(expressions_[attribute], evaluation_, &null)
            : slot_getattr(evaluation_->ecxt_scantuple,
                           index_.relation()->rd_index->indkey.values[attribute], &null);
    values_[attribute] = value;
    if (null)
        return {};
    if (!index_.has_elements(attribute))
        return whole_key(index_.key_layout(attribute), value, by_value_[attribute]);
    return (listed_ & mask_of(attribute)) != 0
               ? list_elements(index_, attribute, value, {}, lists_[attribute])
               : oversized_key;
}

} // namespace plwah
