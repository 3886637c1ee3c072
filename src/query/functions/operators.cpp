#include "query/functions/operators.h"

extern "C" {
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
}

#include <cmath>
#include <string_view>

namespace plwah {

namespace {

using Operands = TypedOperator::Operands;
using Lane = std::int64_t;

// `step` sets a row's result from its operands, and returns whether that failed.
template <typename Step>
bool run_on_lanes(const Operands& in, Values& out, Step step) {
    const Lane* const left = in.left.lanes.data();
    const Lane* const right = in.right.lanes.data();
    Lane* __restrict const result = out.lanes.data();
    const ActiveRows rows = in.rows;
    for (std::size_t row = 0; row < rows.size; ++row)
        if (step(left[row], right[row], result[row]) && rows.has(row)) [[unlikely]]
            return false;
    return true;
}

// ---- Integers, and money and dates, which are counted in whole units.

struct Add {
    static bool on(Lane a, Lane b, Lane& result) { return __builtin_add_overflow(a, b, &result); }
    static double on(double a, double b) { return a + b; }
};
struct Subtract {
    static bool on(Lane a, Lane b, Lane& result) { return __builtin_sub_overflow(a, b, &result); }
    static double on(double a, double b) { return a - b; }
};
struct Multiply {
    static bool on(Lane a, Lane b, Lane& result) { return __builtin_mul_overflow(a, b, &result); }
    static double on(double a, double b) { return a * b; }
};
struct Divide {
    // Dividing the least integer by -1 traps.
    static bool is_hard(Lane divisor) { return divisor == 0 || divisor == -1; }
    static bool on(Lane a, Lane b, Lane& result) {
        result = a / (is_hard(b) ? 1 : b);
        return is_hard(b);
    }
    static double on(double a, double b) { return a / b; }
};
struct Remainder {
    static bool on(Lane a, Lane b, Lane& result) {
        result = a % (Divide::is_hard(b) ? 1 : b);
        return Divide::is_hard(b);
    }
};
struct Negate {
    static bool on(Lane a, Lane /*b*/, Lane& result) {
        return __builtin_sub_overflow(0, a, &result);
    }
    static double on(double a, double /*b*/) { return -a; }
};
struct Keep {
    static bool on(Lane a, Lane /*b*/, Lane& result) {
        result = a;
        return false;
    }
    static double on(double a, double /*b*/) { return a; }
};

bool is_beyond(Lane value, std::uint64_t greatest) {
    return static_cast<std::uint64_t>(value) + greatest + 1 > 2 * greatest + 1;
}

template <typename Op>
bool on_integers(const TypedOperator& self, const Operands& in, Values& out) {
    const std::uint64_t greatest = self.result_type == INT2OID   ? INT16_MAX
                                   : self.result_type == INT4OID ? INT32_MAX
                                                                 : INT64_MAX;
    // The cast of an integer to numeric is the one operator here that gives a scale.
    out.scale = self.result_type == NUMERICOID ? 0 : Values::unscaled;
    if (greatest == INT64_MAX)
        return run_on_lanes(in, out,
                            [](Lane a, Lane b, Lane& result) { return Op::on(a, b, result); });
    return run_on_lanes(in, out, [=](Lane a, Lane b, Lane& result) {
        const bool overflowed = Op::on(a, b, result);
        return overflowed || is_beyond(result, greatest);
    });
}

template <typename Op>
bool on_dates(const TypedOperator& /*self*/, const Operands& in, Values& out) {
    // Within some 2,700 years of 2000, no sum or difference of days is out of range or infinite.
    constexpr std::uint64_t ordinary_days = 1'000'000;
    return run_on_lanes(in, out, [](Lane a, Lane b, Lane& result) {
        return Op::on(a, b, result) || is_beyond(a, ordinary_days) || is_beyond(b, ordinary_days);
    });
}

template <typename Number>
Lane accepts(unsigned accepted, Number a, Number b) {
    return accepted >> (static_cast<int>(a > b) + static_cast<int>(a >= b)) & 1;
}

bool compare_integers(const TypedOperator& self, const Operands& in, Values& out) {
    return run_on_lanes(in, out, [accepted = self.accepted](Lane a, Lane b, Lane& result) {
        result = accepts(accepted, a, b);
        return false;
    });
}

// ---- Numerics.

// Runs a step on operands that are brought to the greater of their scales.
template <typename Step>
bool run_at_common_scale(const Operands& in, Values& out, Step step) {
    const int scale = std::max(in.left.scale, in.right.scale);
    const Lane left_factor = pg::powers_of_ten[scale - in.left.scale];
    const Lane right_factor = pg::powers_of_ten[scale - in.right.scale];
    if (right_factor > 1)
        return run_on_lanes(in, out, [=](Lane a, Lane b, Lane& result) {
            return Multiply::on(b, right_factor, b) || step(a, b, result);
        });
    return run_on_lanes(in, out, [=](Lane a, Lane b, Lane& result) {
        return Multiply::on(a, left_factor, a) || step(a, b, result);
    });
}

template <typename Combine>
void set_scales(const Operands& in, Values& out, Combine combine) {
    out.scale = combine(in.left.scale, in.right.scale);
    out.has_display_scales = in.left.has_display_scales || in.right.has_display_scales;
    for (std::size_t row = 0; row < in.rows.size && out.has_display_scales; ++row)
        out.display_scales[row] = combine(in.left.display_scale(row), in.right.display_scale(row));
}

template <typename Op>
bool on_numerics(const TypedOperator& /*self*/, const Operands& in, Values& out) {
    set_scales(in, out, [](int a, int b) { return std::max(a, b); });
    return run_at_common_scale(in, out,
                               [](Lane a, Lane b, Lane& result) { return Op::on(a, b, result); });
}

bool multiply_numerics(const TypedOperator& /*self*/, const Operands& in, Values& out) {
    set_scales(in, out, std::plus());
    return out.scale <= pg::Decimal::max_scale &&
           run_on_lanes(in, out,
                        [](Lane a, Lane b, Lane& result) { return Multiply::on(a, b, result); });
}

bool compare_numerics(const TypedOperator& self, const Operands& in, Values& out) {
    return run_at_common_scale(in, out, [accepted = self.accepted](Lane a, Lane b, Lane& result) {
        result = accepts(accepted, a, b);
        return false;
    });
}

// ---- Floats. One operation on singles, done on doubles and then rounded, has the same result.

template <typename Op>
bool on_floats(const TypedOperator& self, const Operands& in, Values& out) {
    const bool singles[] = {self.left_type == FLOAT4OID, self.right_type == FLOAT4OID,
                            self.result_type == FLOAT4OID};
    constexpr bool is_sum = std::is_same_v<Op, Add> || std::is_same_v<Op, Subtract>;
    return run_on_lanes(in, out, [&](Lane left, Lane right, Lane& result) {
        const double a = float_of(left, singles[0]);
        const double b = float_of(right, singles[1]);
        result = lane_of(Op::on(a, b), singles[2]);
        const double rounded = float_of(result, singles[2]);
        return !std::isfinite(rounded) || (!is_sum && rounded == 0 && a != 0 && b != 0);
    });
}

bool compare_floats(const TypedOperator& self, const Operands& in, Values& out) {
    return run_on_lanes(in, out, [&](Lane left, Lane right, Lane& result) {
        const double a = float_of(left, self.left_type == FLOAT4OID);
        const double b = float_of(right, self.right_type == FLOAT4OID);
        result = accepts(self.accepted, a, b);
        return std::isunordered(a, b);
    });
}

// While the number and the power of ten are both exact as doubles, their quotient is correctly
// rounded, as PostgreSQL's conversion through text is.
bool to_double(const TypedOperator& /*self*/, const Operands& in, Values& out) {
    const auto unit = static_cast<double>(pg::powers_of_ten[std::max(in.left.scale, 0)]);
    return run_on_lanes(in, out, [=](Lane a, Lane /*b*/, Lane& result) {
        result = lane_of(static_cast<double>(a) / unit, false);
        return is_beyond(a, std::uint64_t{1} << 52);
    });
}

// ---- Finding the loop for a call.

using Loop = decltype(TypedOperator::run);

bool is_integer(Oid type) {
    return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool is_float(Oid type) {
    return type == FLOAT4OID || type == FLOAT8OID;
}

Loop comparison_loop(Oid left, Oid right) {
    if ((is_integer(left) && is_integer(right)) || (left == right && orders_as_integer(left)))
        return compare_integers;
    if (is_float(left) && is_float(right))
        return compare_floats;
    return left == NUMERICOID && right == NUMERICOID ? compare_numerics : nullptr;
}

template <typename Op>
Loop arithmetic_loop(Oid left, Oid right) {
    constexpr bool is_sum = std::is_same_v<Op, Add> || std::is_same_v<Op, Subtract>;
    constexpr bool is_product = std::is_same_v<Op, Multiply>;
    const auto is_whole = [](Oid type) { return is_integer(type) || type == MONEYOID; };
    const auto is_days = [](Oid type) { return type == INT4OID || type == DATEOID; };
    if ((is_integer(left) && is_integer(right)) ||
        ((is_sum || is_product) && is_whole(left) && is_whole(right)))
        return on_integers<Op>;
    if (is_float(left) && is_float(right))
        return on_floats<Op>;
    if (is_sum && is_days(left) && is_days(right))
        return on_dates<Op>;
    // The scale of a quotient depends on the digits of its operands.
    if (left != NUMERICOID || right != NUMERICOID || std::is_same_v<Op, Divide>)
        return nullptr;
    return is_product ? multiply_numerics : on_numerics<Op>;
}

Loop cast_loop(Oid from, Oid to) {
    if (is_integer(from) && (is_integer(to) || to == NUMERICOID))
        return on_integers<Keep>;
    if (is_float(from) && is_float(to))
        return on_floats<Keep>;
    return (is_integer(from) || from == NUMERICOID) && to == FLOAT8OID ? to_double : nullptr;
}

// The built-in operators of these types all mean what their names say.
void choose_by_name(std::string_view name, bool is_prefix, TypedOperator& op) {
    constexpr std::string_view comparisons[] = {"", "<", "=", "<=", ">", "<>", ">="};
    const Oid left = op.left_type;
    const Oid right = op.right_type;
    op.accepted = std::ranges::find(comparisons, name) - comparisons;
    if (is_prefix)
        op.run = name == "-" ? arithmetic_loop<Negate>(left, right) : nullptr;
    else if (op.accepted < std::size(comparisons))
        op.run = comparison_loop(left, right);
    else if (name == "+")
        op.run = arithmetic_loop<Add>(left, right);
    else if (name == "-")
        op.run = arithmetic_loop<Subtract>(left, right);
    else if (name == "*")
        op.run = arithmetic_loop<Multiply>(left, right);
    else if (name == "/")
        op.run = arithmetic_loop<Divide>(left, right);
    else if (name == "%" && is_integer(left) && is_integer(right))
        op.run = on_integers<Remainder>;
}

} // namespace

std::optional<TypedOperator> find_typed_operator(const Expr* call) {
    TypedOperator op;
    if (IsA(call, OpExpr)) {
        const auto* const node = reinterpret_cast<const OpExpr*>(call);
        if (node->opno >= FirstGenbkiObjectId)
            return std::nullopt;
        const bool is_prefix = list_length(node->args) == 1;
        op_input_types(node->opno, &op.left_type, &op.right_type);
        op.left_type = is_prefix ? op.right_type : op.left_type;
        op.result_type = node->opresulttype;
        choose_by_name(get_opname(node->opno), is_prefix, op);
    } else {
        const auto* const node = reinterpret_cast<const FuncExpr*>(call);
        if (node->funcid >= FirstGenbkiObjectId || list_length(node->args) != 1 ||
            (node->funcformat != COERCE_EXPLICIT_CAST && node->funcformat != COERCE_IMPLICIT_CAST))
            return std::nullopt;
        Oid* argument_types = nullptr;
        int arguments = 0;
        op.result_type = get_func_signature(node->funcid, &argument_types, &arguments);
        op.left_type = op.right_type = argument_types[0];
        op.run = cast_loop(op.left_type, op.result_type);
    }
    return op.run != nullptr ? std::optional(op) : std::nullopt;
}

bool orders_as_integer(Oid type) {
    return is_integer(type) || type == MONEYOID || type == BOOLOID || type == DATEOID ||
           type == TIMEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

} // namespace plwah
