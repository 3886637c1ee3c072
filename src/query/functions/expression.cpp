#include "query/functions/expression.h"

#include "pg/list.h"
#include "pg/plan/planning.h"
#include "query/functions/operators.h"
#include "query/functions/run_cache.h"

extern "C" {
#include "catalog/pg_type.h"
}

namespace plwah {

namespace {

// Each node has vectors of its own. The rest of a larger tree is left to the executor.
constexpr int max_vector_nodes = 64;

class ColumnReference final : public Expression {
  public:
    ColumnReference(Batch& batch, const Var& column)
        : batch_(batch), column_(column.varattno - 1), type_(TypeStorage::of(column.vartype)) {}

    const Values& evaluate(ActiveRows rows) override {
        const Values& values = batch_.values(column_);
        if (type_.is_varlena())
            batch_.check_varlenas(values, rows);
        return values;
    }

  private:
    Batch& batch_;
    int column_;
    TypeStorage type_;
};

// Any tree, by PostgreSQL's executor.
class Interpreted final : public Expression {
  public:
    Interpreted(Expr* tree, Batch& batch, ExprContext* context,
                const std::optional<StepFunction>& steps)
        : batch_(batch), context_(context), type_(exprType(reinterpret_cast<Node*>(tree))),
          function_(tree, context), steps_(steps) {}

    const Values& evaluate(ActiveRows rows) override {
        if (!rows.any())
            return out_;
        List* const columns = function_.columns();
        if (columns == NIL)
            evaluate_once();
        else if (list_length(columns) == 1)
            evaluate_by_code(linitial_node(Var, columns)->varattno - 1, rows);
        else
            evaluate_each(rows);
        batch_.check_varlenas(out_, rows, function_.longest_result());
        return out_;
    }

  private:
    // May ereport.
    NullableDatum evaluate_row(std::size_t row) {
        const NullableDatum result =
            function_([&](int column) { return batch_.values(column).nullable_datum(row); });
        batch_.check_memory();
        return result;
    }

    void evaluate_each(ActiveRows rows) {
        out_.expect_datums();
        pg::call([&] {
            rows.for_each([&](std::size_t row) {
                CHECK_FOR_INTERRUPTS();
                out_.set(row, evaluate_row(row));
            });
        });
    }

    void evaluate_once() {
        if (is_computed_)
            return;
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
        is_computed_ = true;
    }

    void evaluate_by_code(int column, ActiveRows rows) {
        if (!cache_)
            make_caches(batch_.column(column));
        if (runs_ && runs_->fill(batch_.codes(column), rows, out_))
            return;
        runs_.reset();
        cache_->fill(
            batch_.codes(column), rows, [&](std::size_t row) { return evaluate_row(row); }, out_);
    }

    // An array by code is quickest to read, but has to be filled key by key.
    void make_caches(Column& column) {
        const pg::InContext lasting(batch_.source_context());
        cache_ = pg::make<CodeCache>(column.greatest_code(), batch_.expected_rows(),
                                     function_.result_type());
        const bool has_few_keys = column.greatest_key_number() < max_cached_runs() / 2;
        const bool has_steps = steps_ && column.has_direct_codes();
        if (batch_.expected_rows() > batch_rows / 8 &&
            (has_few_keys ? !cache_->has_array() : has_steps))
            runs_ = pg::make<RunCache>(batch_, column, function_, has_steps ? steps_ : std::nullopt,
                                       context_);
    }

    Batch& batch_;
    ExprContext* context_;
    Oid type_;
    RowFunction function_;
    std::optional<StepFunction> steps_;
    pg::Owned<CodeCache> cache_;
    pg::Owned<RunCache> runs_;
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
            return pg::make<ColumnReference>(batch_, *castNode(Var, tree));
        if (pg::Owned<Expression> computed = find_computed_ ? find_computed_(tree) : nullptr)
            return computed;
        const std::optional<StepFunction> steps =
            pg::call([&] { return find_step_function(tree); });
        if (!steps &&
            pg::call([&] { return add_columns_read(NIL, reinterpret_cast<Node*>(tree)); }) != NIL)
            if (pg::Owned<Expression> compiled = compile_node(tree))
                return compiled;
        return pg::make<Interpreted>(tree, batch_, context_, steps);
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
        List* const conditions = pg::call([&] { return pg::case_conditions(&tree); });
        if (conditions == NIL || !has_room_for(2 * list_length(conditions) + 1))
            return nullptr;
        pg::Owned<Case> compiled = pg::make<Case>(tree.casetype == NUMERICOID);
        for (int arm = 0; arm < list_length(conditions); ++arm)
            compiled->add_arm(compile(static_cast<Expr*>(list_nth(conditions, arm))),
                              compile(list_nth_node(CaseWhen, tree.args, arm)->result));
        compiled->add_arm(nullptr, compile(tree.defresult));
        return compiled;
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

Vector<pg::Owned<Expression>> compile_expressions(List* trees, Batch& batch, ExprContext* context) {
    Vector<pg::Owned<Expression>> compiled;
    for (Expr* const tree : pg::items<Expr>(trees))
        compiled.push_back(compile_expression(tree, batch, context));
    return compiled;
}

int count_vector_nodes(Expr* tree, const std::function<void(Expr*)>& visit) {
    const bool is_call = IsA(tree, OpExpr) || IsA(tree, FuncExpr);
    const bool is_node = is_call
                             ? find_typed_operator(tree) && !find_step_function(tree)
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

} // namespace plwah
