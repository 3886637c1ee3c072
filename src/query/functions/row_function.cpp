#include "query/functions/row_function.h"

#include "pg/plan/planning.h"

extern "C" {
#include "catalog/pg_type.h"
#include "executor/executor.h"
}

namespace plwah {

namespace {

// May ereport.
TupleTableSlot* make_slot_for(List* columns) {
    int count = 0;
    for (const Var* const column : pg::items<Var>(columns))
        count = std::max<int>(count, column->varattno);
    TupleDesc description = CreateTemplateTupleDesc(count);
    for (int number = 1; number <= count; ++number)
        TupleDescInitEntry(description, static_cast<AttrNumber>(number), nullptr, BOOLOID, -1, 0);
    for (const Var* const column : pg::items<Var>(columns))
        TupleDescInitEntry(description, column->varattno, nullptr, column->vartype,
                           column->vartypmod, 0);
    return ExecStoreAllNullTuple(MakeSingleTupleTableSlot(description, &TTSOpsVirtual));
}

} // namespace

RowFunction::RowFunction(Expr* tree, ExprContext* context)
    : context_(context), result_type_(TypeStorage::of(exprType(reinterpret_cast<Node*>(tree)))) {
    pg::call([&] {
        columns_ = add_columns_read(NIL, reinterpret_cast<Node*>(tree));
        slot_ = make_slot_for(columns_);
        // Without a plan node, lest the JIT compile it anew for each segment.
        state_ = ExecInitExprWithParams(tree, context->ecxt_param_list_info);
    });
}

List* add_columns_read(List* columns, Node* tree) {
    if (tree == nullptr)
        return columns;
    if (IsA(tree, Var))
        return list_append_unique(columns, tree);
    pg::any_child(tree, [&](Node* child) {
        columns = add_columns_read(columns, child);
        return false;
    });
    return columns;
}

} // namespace plwah
