#include "heap/tuple_keys.h"

#include "index/file/elements.h"
#include "pg/storage/relation_file.h"
#include "pg/version.h"

extern "C" {
#include "access/heapam.h"
#include "executor/executor.h"
}

#include <bit>

namespace plwah {

HeapTuple RowFetcher::fetch(Tid tid) {
    const bool turns_page = !buffer_ || buffer_->block() != tid.block;
    if (turns_page) {
        if (tid.block >= pg::known_blocks(table_))
            require(tid.block < pg::call([&] { return RelationGetNumberOfBlocks(table_); }),
                    "a row lies past the end of the table");
        buffer_.reset();
        buffer_.emplace(table_, tid.block, nullptr);
        ++pages_;
    }
    return pg::call([&] {
        CHECK_FOR_INTERRUPTS();
        if (turns_page)
            heap_page_prune_opt(table_, buffer());
        LockBuffer(buffer(), BUFFER_LOCK_SHARE);
        pg::check_snapshot_age(snapshot_, table_, buffer());
        ItemPointerData root = item_pointer(tid);
        const bool found =
            heap_hot_search_buffer(&root, table_, buffer(), snapshot_, &tuple_, nullptr, true);
        LockBuffer(buffer(), BUFFER_LOCK_UNLOCK);
        return found ? &tuple_ : nullptr;
    });
}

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
