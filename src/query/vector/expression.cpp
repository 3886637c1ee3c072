#include "query/vector/expression.h"

#include "pg/list.h"
#include "pg/planning.h"
#include "query/vector/operators.h"

extern "C" {
#include "catalog/pg_type.h"
#include "executor/executor.h"
}

namespace plwah {

namespace {

// Each node has vectors of its own. The rest of a larger tree is left to the executor.
constexpr int max_vector_nodes = 64;

class ColumnReference final : public Expression {
  public:
    ColumnReference(Batch& batch, int column) : batch_(batch), column_(column) {}

    const Values& evaluate(ActiveRows /*rows*/) override { return batch_.values(column_); }

  private:
    Batch& batch_;
    int column_;
};

// Any tree, by PostgreSQL's executor.
class Interpreted final : public Expression {
  public:
    Interpreted(Expr* tree, Batch& batch, ExprContext* context)
        : batch_(batch), context_(context), type_(exprType(reinterpret_cast<Node*>(tree))),
          storage_(TypeStorage::of(type_)) {
        pg::call([&] {
            columns_ = add_columns_read(NIL, reinterpret_cast<Node*>(tree));
            slot_ = make_slot();
            // Without a plan node, lest the JIT compile it anew for each segment.
            state_ = ExecInitExprWithParams(tree, context->ecxt_param_list_info);
        });
    }

    const Values& evaluate(ActiveRows rows) override {
        if (!rows.any())
            return out_;
        if (columns_ == NIL)
            return evaluate_once();
        if (list_length(columns_) == 1)
            return evaluate_by_code(linitial_node(Var, columns_)->varattno - 1, rows);
        out_.expect_datums();
        pg::call([&] {
            rows.for_each([&](std::size_t row) {
                CHECK_FOR_INTERRUPTS();
                out_.set(row, evaluate_row(row));
            });
        });
        return out_;
    }

  private:
    // May ereport.
    TupleTableSlot* make_slot() const {
        int count = 0;
        for (const Var* const column : pg::items<Var>(columns_))
            count = std::max<int>(count, column->varattno);
        TupleDesc description = CreateTemplateTupleDesc(count);
        for (int number = 1; number <= count; ++number)
            TupleDescInitEntry(description, static_cast<AttrNumber>(number), nullptr, BOOLOID, -1,
                               0);
        for (const Var* const column : pg::items<Var>(columns_))
            TupleDescInitEntry(description, column->varattno, nullptr, column->vartype,
                               column->vartypmod, 0);
        return ExecStoreAllNullTuple(MakeSingleTupleTableSlot(description, &TTSOpsVirtual));
    }

    // May ereport.
    NullableDatum evaluate_row(std::size_t row) {
        for (const Var* const column : pg::items<Var>(columns_)) {
            const Values& values = batch_.values(column->varattno - 1);
            slot_->tts_isnull[column->varattno - 1] = values.is_null(row);
            slot_->tts_values[column->varattno - 1] = values.is_null(row) ? 0 : values.datum(row);
        }
        NullableDatum result{};
        context_->ecxt_innertuple = slot_;
        result.value = ExecEvalExpr(state_, context_, &result.isnull);
        // Typed loops read all of a lane, whereas a function may leave anything above a short
        // datum. The hash functions return a negative integer without its sign extended.
        if (storage_.by_value && storage_.length == sizeof(int32))
            result.value = Int32GetDatum(DatumGetInt32(result.value));
        else if (storage_.by_value && storage_.length == sizeof(int16))
            result.value = Int16GetDatum(DatumGetInt16(result.value));
        return result;
    }

    const Values& evaluate_once() {
        if (std::exchange(is_computed_, true))
            return out_;
        const pg::InContext lasting(batch_.source_context());
        NullableDatum value = pg::call([&] { return evaluate_row(0); });
        const std::optional<pg::Decimal> decimal =
            type_ == NUMERICOID && !value.isnull ? pg::decimal_of(value.value) : std::nullopt;
        if (decimal) {
            value.value = decimal->units;
            out_.scale = decimal->scale;
        }
        for (std::size_t row = 0; row < batch_rows; ++row)
            out_.set(row, value);
        return out_;
    }

    const Values& evaluate_by_code(int column, ActiveRows rows) {
        if (!cache_) {
            const pg::InContext lasting(batch_.source_context());
            cache_ = pg::make<CodeCache>(batch_.column(column).greatest_code(),
                                         batch_.expected_rows(), storage_);
        }
        cache_->fill(
            batch_.codes(column), rows, [&](std::size_t row) { return evaluate_row(row); }, out_);
        return out_;
    }

    Batch& batch_;
    ExprContext* context_;
    Oid type_;
    TypeStorage storage_;
    List* columns_ = NIL;
    TupleTableSlot* slot_ = nullptr;
    ExprState* state_ = nullptr;
    pg::Owned<CodeCache> cache_;
    bool is_computed_ = false;
    Values out_;
};

using Subexpressions = Vector<pg::Owned<Expression>>;

// A strict function of one or two operands that has a typed loop.
class TypedCall final : public Expression {
  public:
    TypedCall(TypedOperator typed, Oid function, Subexpressions operands)
        : typed_(typed), function_(function), operands_(std::move(operands)) {}

    const Values& evaluate(ActiveRows rows) override {
        if (!rows.any())
            return out_;
        const Values& left = operands_.front()->evaluate(rows);
        const Values& right = operands_.size() > 1 ? operands_.back()->evaluate(rows) : left;
        const ActiveRows live = right.not_null(left.not_null(rows, live_), live_);

        out_.expect_datums();
        const Values* const a = typed_.left_type == NUMERICOID ? scale_left_(left, live) : &left;
        const Values* const b =
            typed_.right_type == NUMERICOID ? scale_right_(right, live) : &right;
        if (a == nullptr || b == nullptr || !typed_.run(typed_, {*a, *b, live}, out_))
            call_function(left, right, live);
        out_.has_nulls = left.has_nulls || right.has_nulls;
        for (std::size_t row = 0; row < rows.size && out_.has_nulls; ++row)
            out_.nulls[row] = live_[row] ^ 1;
        return out_;
    }

  private:
    void call_function(const Values& left, const Values& right, ActiveRows live) {
        out_.expect_datums();
        pg::call([&] {
            FmgrInfo function;
            fmgr_info(function_, &function);
            live.for_each([&](std::size_t row) {
                CHECK_FOR_INTERRUPTS();
                out_.lanes[row] = static_cast<std::int64_t>(
                    operands_.size() > 1
                        ? FunctionCall2(&function, left.datum(row), right.datum(row))
                        : FunctionCall1(&function, left.datum(row)));
            });
        });
    }

    TypedOperator typed_;
    Oid function_;
    Subexpressions operands_;
    Scaler scale_left_;
    Scaler scale_right_;
    Flags live_;
    Values out_;
};

// AND or OR. An operand is evaluated for the rows that none before it has decided.
class Junction final : public Expression {
  public:
    Junction(bool decisive, Subexpressions operands)
        : decisive_(decisive), operands_(std::move(operands)) {}

    const Values& evaluate(ActiveRows rows) override {
        out_.expect_datums();
        std::fill_n(out_.nulls.begin(), rows.size, 0);
        for (const pg::Owned<Expression>& operand : operands_) {
            const Values& values = operand->evaluate(rows);
            out_.has_nulls = out_.has_nulls || values.has_nulls;
            for (std::size_t row = 0; row < rows.size && values.has_nulls; ++row)
                out_.nulls[row] |= values.nulls[row];
            rows = rows.where(undecided_, [&](std::size_t row) {
                return values.is_null(row) || (values.lanes[row] != 0) != decisive_;
            });
        }
        for (std::size_t row = 0; row < rows.size; ++row) {
            out_.lanes[row] = undecided_[row] ^ static_cast<int>(decisive_);
            out_.nulls[row] &= undecided_[row];
        }
        return out_;
    }

  private:
    bool decisive_;
    Subexpressions operands_;
    Flags undecided_;
    Values out_;
};

// NOT, IS NULL or IS NOT NULL.
class UnaryTest final : public Expression {
  public:
    enum class Kind { negation, is_null, is_not_null };

    UnaryTest(Kind kind, pg::Owned<Expression> operand)
        : kind_(kind), operand_(std::move(operand)) {}

    const Values& evaluate(ActiveRows rows) override {
        const Values& values = operand_->evaluate(rows);
        out_.expect_datums();
        for (std::size_t row = 0; row < rows.size; ++row) {
            const bool null = values.is_null(row);
            out_.set(row,
                     kind_ == Kind::negation
                         ? NullableDatum{BoolGetDatum(values.lanes[row] == 0), null}
                         : NullableDatum{BoolGetDatum(null == (kind_ == Kind::is_null)), false});
        }
        return out_;
    }

  private:
    Kind kind_;
    pg::Owned<Expression> operand_;
    Values out_;
};

class Case final : public Expression {
  public:
    explicit Case(bool is_numeric) : is_numeric_(is_numeric) {}

    // The last arm has no condition.
    void add_arm(pg::Owned<Expression> condition, pg::Owned<Expression> result) {
        arms_.push_back(pg::make<Arm>());
        arms_.back()->condition = std::move(condition);
        arms_.back()->result = std::move(result);
    }

    const Values& evaluate(ActiveRows rows) override {
        std::fill_n(out_.nulls.begin(), rows.size, 1);
        for (const pg::Owned<Arm>& arm : arms_) {
            const ActiveRows taken =
                arm->condition ? arm->condition->evaluate(rows).where_true(rows, arm->flags) : rows;
            if (arm->condition)
                rows = rows.where(rest_, [&](std::size_t row) { return !taken.has(row); });
            arm->values = &arm->result->evaluate(taken);
            arm->rows = arm->values->not_null(taken, arm->flags);
        }
        if (!is_numeric_ || !gather_scaled())
            gather_datums();
        out_.has_nulls = true;
        return out_;
    }

  private:
    struct Arm {
        pg::Owned<Expression> condition;
        pg::Owned<Expression> result;
        Scaler scaler;
        Flags flags;
        // In this batch: the rows that take it and get a value, and those values.
        ActiveRows rows{0};
        const Values* values = nullptr;
        const Values* scaled = nullptr;
    };

    bool gather_scaled() {
        out_.scale = 0;
        out_.has_display_scales = true;
        for (const pg::Owned<Arm>& arm : arms_) {
            if ((arm->scaled = arm->scaler(*arm->values, arm->rows)) == nullptr)
                return false;
            out_.scale = std::max(out_.scale, arm->scaled->scale);
        }
        bool fits = true;
        for (const pg::Owned<Arm>& arm : arms_) {
            const Values& scaled = *arm->scaled;
            const std::int64_t factor = pg::powers_of_ten[out_.scale - scaled.scale];
            arm->rows.for_each([&](std::size_t row) {
                fits = !__builtin_mul_overflow(scaled.lanes[row], factor, &out_.lanes[row]) && fits;
                out_.display_scales[row] = scaled.display_scale(row);
                out_.nulls[row] = 0;
            });
        }
        return fits;
    }

    void gather_datums() {
        out_.expect_datums();
        pg::call([&] {
            for (const pg::Owned<Arm>& arm : arms_)
                arm->rows.for_each([&](std::size_t row) {
                    out_.set(row, {arm->values->datum(row), false});
                });
        });
    }

    bool is_numeric_;
    Vector<pg::Owned<Arm>> arms_;
    Flags rest_;
    Values out_;
};

class Compiler {
  public:
    Compiler(Batch& batch, ExprContext* context, const FindComputed& find_computed)
        : batch_(batch), context_(context), find_computed_(find_computed) {}

    pg::Owned<Expression> compile(Expr* tree) {
        while (IsA(tree, RelabelType))
            tree = castNode(RelabelType, tree)->arg;
        if (IsA(tree, Var))
            return pg::make<ColumnReference>(batch_, castNode(Var, tree)->varattno - 1);
        pg::Owned<Expression> compiled = find_computed_ ? find_computed_(tree) : nullptr;
        if (!compiled &&
            pg::call([&] { return add_columns_read(NIL, reinterpret_cast<Node*>(tree)); }) != NIL)
            compiled = compile_node(tree);
        if (compiled)
            return compiled;
        return pg::make<Interpreted>(tree, batch_, context_);
    }

  private:
    // Null if there is no vector node for it.
    pg::Owned<Expression> compile_node(Expr* tree) {
        switch (nodeTag(tree)) {
        case T_OpExpr:
            return compile_call(tree, castNode(OpExpr, tree)->opfuncid,
                                castNode(OpExpr, tree)->args);
        case T_FuncExpr:
            return compile_call(tree, castNode(FuncExpr, tree)->funcid,
                                castNode(FuncExpr, tree)->args);
        case T_BoolExpr:
            return compile_logic(*castNode(BoolExpr, tree));
        case T_NullTest:
            return compile_null_test(*castNode(NullTest, tree));
        case T_CaseExpr:
            return compile_case(*castNode(CaseExpr, tree));
        default:
            return nullptr;
        }
    }

    bool has_room_for(int nodes) { return (nodes_ += nodes) <= max_vector_nodes; }

    Subexpressions compile_all(List* trees) {
        Subexpressions operands;
        for (Expr* const tree : pg::items<Expr>(trees))
            operands.push_back(compile(tree));
        return operands;
    }

    pg::Owned<Expression> compile_call(Expr* tree, Oid function, List* arguments) {
        const std::optional<TypedOperator> typed =
            pg::call([&] { return find_typed_operator(tree); });
        if (!typed || !has_room_for(list_length(arguments)))
            return nullptr;
        return pg::make<TypedCall>(*typed, function, compile_all(arguments));
    }

    pg::Owned<Expression> compile_logic(const BoolExpr& tree) {
        if (!has_room_for(list_length(tree.args)))
            return nullptr;
        Subexpressions operands = compile_all(tree.args);
        if (tree.boolop == NOT_EXPR)
            return pg::make<UnaryTest>(UnaryTest::Kind::negation, std::move(operands.front()));
        return pg::make<Junction>(tree.boolop == OR_EXPR, std::move(operands));
    }

    pg::Owned<Expression> compile_null_test(const NullTest& tree) {
        if (tree.argisrow || !has_room_for(1))
            return nullptr;
        return pg::make<UnaryTest>(tree.nulltesttype == IS_NULL ? UnaryTest::Kind::is_null
                                                                : UnaryTest::Kind::is_not_null,
                                   compile(tree.arg));
    }

    pg::Owned<Expression> compile_case(const CaseExpr& tree) {
        List* const conditions = pg::call([&] { return conditions_of(tree); });
        if (conditions == NIL || !has_room_for(2 * list_length(conditions) + 1))
            return nullptr;
        pg::Owned<Case> compiled = pg::make<Case>(tree.casetype == NUMERICOID);
        for (int arm = 0; arm < list_length(conditions); ++arm)
            compiled->add_arm(compile(static_cast<Expr*>(list_nth(conditions, arm))),
                              compile(list_nth_node(CaseWhen, tree.args, arm)->result));
        compiled->add_arm(nullptr, compile(tree.defresult));
        return compiled;
    }

    // `CASE x WHEN y` compares a placeholder with y. This puts x in its place, or returns NIL if it
    // is hidden under a cast. May ereport.
    static List* conditions_of(const CaseExpr& tree) {
        List* conditions = NIL;
        for (const CaseWhen* const arm : pg::items<CaseWhen>(tree.args)) {
            auto* condition = static_cast<Expr*>(copyObjectImpl(arm->expr));
            if (tree.arg != nullptr) {
                if (!IsA(condition, OpExpr) ||
                    !IsA(linitial(castNode(OpExpr, condition)->args), CaseTestExpr))
                    return NIL;
                linitial(castNode(OpExpr, condition)->args) = tree.arg;
            }
            conditions = lappend(conditions, condition);
        }
        return conditions;
    }

    Batch& batch_;
    ExprContext* context_;
    const FindComputed& find_computed_;
    int nodes_ = 0;
};

} // namespace

pg::Owned<Expression> compile_expression(Expr* tree, Batch& batch, ExprContext* context,
                                         const FindComputed& find_computed) {
    const pg::InContext lasting(batch.source_context());
    return Compiler(batch, context, find_computed).compile(tree);
}

int count_vector_nodes(Expr* tree, const std::function<void(Expr*)>& visit) {
    const bool is_call = IsA(tree, OpExpr) || IsA(tree, FuncExpr);
    const bool is_node = is_call
                             ? find_typed_operator(tree).has_value()
                             : IsA(tree, BoolExpr) || IsA(tree, NullTest) || IsA(tree, CaseExpr);
    if (!is_node && !IsA(tree, RelabelType) && !IsA(tree, Var) && !IsA(tree, List)) {
        visit(tree);
        return 0;
    }
    int nodes = is_node ? 1 : 0;
    pg::any_child(reinterpret_cast<Node*>(tree), [&](Node* child) {
        nodes += count_vector_nodes(reinterpret_cast<Expr*>(child), visit);
        return false;
    });
    return nodes;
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
