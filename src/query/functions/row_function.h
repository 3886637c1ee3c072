// A tree over the columns of a batch, evaluated for one row at a time by PostgreSQL's executor.
#pragma once

#include "pg/list.h"
#include "query/vector/values.h"

extern "C" {
#include "access/detoast.h"
#include "nodes/execnodes.h"
}

namespace plwah {

class RowFunction {
  public:
    RowFunction(Expr* tree, ExprContext* context);

    const Expr* tree() const { return state_->expr; }

    // The Vars of the columns that it reads.
    List* columns() const { return columns_; }
    TypeStorage result_type() const { return result_type_; }

    // Of the varlenas that it has returned, without compression.
    std::size_t longest_result() const { return longest_result_; }

    // `value_of` gives the value of a column of the batch, by its number. The result lies in the
    // current context. May ereport.
    template <typename ValueOf>
    NullableDatum operator()(ValueOf&& value_of) {
        for (const Var* const column : pg::items<Var>(columns_)) {
            const NullableDatum value = value_of(column->varattno - 1);
            slot_->tts_values[column->varattno - 1] = value.value;
            slot_->tts_isnull[column->varattno - 1] = value.isnull;
        }
        NullableDatum result{};
        context_->ecxt_scantuple = slot_;
        result.value = state_->evalfunc(state_, context_, &result.isnull);
        result.value = result_type_.normalized(result.value);
        if (result_type_.is_varlena() && !result.isnull)
            longest_result_ = std::max(longest_result_, toast_raw_datum_size(result.value));
        return result;
    }

  private:
    ExprContext* context_;
    TypeStorage result_type_;
    std::size_t longest_result_ = 0;
    List* columns_ = NIL;
    TupleTableSlot* slot_ = nullptr;
    ExprState* state_ = nullptr;
};

constexpr int no_column = -1;

// The number of the column that a tree is, or no_column if it is anything more.
inline int column_of(const void* tree) {
    while (IsA(tree, RelabelType))
        tree = static_cast<const RelabelType*>(tree)->arg;
    return IsA(tree, Var) ? static_cast<const Var*>(tree)->varattno - 1 : no_column;
}

// Adds the Vars of the columns that a tree reads to a list, each once. May ereport.
List* add_columns_read(List* columns, Node* tree);

} // namespace plwah
