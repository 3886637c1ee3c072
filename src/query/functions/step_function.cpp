// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "query/functions/step_function.h"

#include "query/functions/operators.h"
#include "query/functions/row_function.h"

extern "C" {
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
}

#include <initializer_list>
#include <string_view>

namespace plwah {

namespace {

using Limit = StepFunction::Limit;
using Offset = Limit::Offset;

// What a call does as its one varying operand grows.
enum class Course {
    unknown,
    monotonic,
    stepping, // monotonic, and its equal results are identical
    cyclic    // stepping within its limits, but whatever is computed from it is not monotonic
};

// Local time skips or repeats up to a day, and two changes of offset must not cancel out.
constexpr std::int64_t clock_span = USECS_PER_DAY * 9 / 10;

Oid type_of(const Expr* expression) {
    return exprType(reinterpret_cast<const Node*>(expression));
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

bool is_whole_number(Oid type) {
    return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool is_number(Oid type) {
    return is_whole_number(type) || type == NUMERICOID || type == FLOAT4OID || type == FLOAT8OID;
}

bool is_timestamp(Oid type) {
    return type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

// In lower case. Empty unless it is a constant.
std::string_view text_of(const Expr* argument) {
    const auto* const constant = reinterpret_cast<const Const*>(argument);
    if (!IsA(argument, Const) || constant->constisnull || constant->consttype != TEXTOID)
        return {};
    char* const word = TextDatumGetCString(constant->constvalue);
    for (char* letter = word; *letter != '\0'; ++letter)
        *letter = static_cast<char>(pg_ascii_tolower(*letter));
    return word;
}

// For how long a field of extract() keeps its value at least, or 0 if that is under a minute.
std::int64_t unit_of_field(std::string_view field) {
    if (is_one_of(field, {"day", "dow", "isodow", "doy", "week", "month", "quarter", "year",
                          "isoyear", "decade", "century", "millennium"}))
        return USECS_PER_DAY;
    return field == "hour" ? USECS_PER_HOUR : field == "minute" ? USECS_PER_MINUTE : 0;
}

// The same for a format of to_char().
std::int64_t unit_of_format(std::string_view format) {
    constexpr std::string_view patterns[] = {"hh24", "hh12",  "hh",  "mi", "yyyy", "iyyy",
                                             "yy",   "month", "mon", "mm", "day",  "dy",
                                             "dd",   "iw",    "ww",  "q",  "fm"};
    std::int64_t unit = format.empty() ? 0 : USECS_PER_DAY;
    while (!format.empty()) {
        const std::string_view* const pattern = std::ranges::find_if(
            patterns, [&](std::string_view known) { return format.starts_with(known); });
        if (pattern == std::end(patterns)) {
            if (std::string_view(" -/.,:").find(format.front()) == std::string_view::npos)
                return 0;
            format.remove_prefix(1);
            continue;
        }
        unit = std::min<std::int64_t>(unit, *pattern == "mi"             ? USECS_PER_MINUTE
                                            : pattern->starts_with("hh") ? USECS_PER_HOUR
                                                                         : USECS_PER_DAY);
        format.remove_prefix(pattern->size());
    }
    return unit;
}

// The operands that a node evaluates for every row.
List* operands_of(Expr* node) {
    switch (nodeTag(node)) {
    case T_FuncExpr:
        return castNode(FuncExpr, node)->args;
    case T_OpExpr:
    case T_DistinctExpr:
    case T_NullIfExpr:
        return reinterpret_cast<OpExpr*>(node)->args;
    case T_ScalarArrayOpExpr:
        return castNode(ScalarArrayOpExpr, node)->args;
    case T_CoerceViaIO:
        return list_make1(castNode(CoerceViaIO, node)->arg);
    case T_RelabelType:
        return list_make1(castNode(RelabelType, node)->arg);
    default:
        return NIL;
    }
}

// Follows a chain of calls, each with one operand that depends on the column, from the column up.
class StepFinder {
  public:
    std::optional<StepFunction> find(Expr* tree) {
        return follow(tree) && found_.step != nullptr ? std::optional(found_) : std::nullopt;
    }

    bool is_all_typed() const { return is_all_typed_; }

  private:
    // Returns whether the node is such a chain.
    bool follow(Expr* node) {
        if (IsA(node, Var))
            return true;
        List* const operands = operands_of(node);
        int varying = -1;
        for (int position = 0; position < list_length(operands); ++position)
            if (add_columns_read(NIL, static_cast<Node*>(list_nth(operands, position))) != NIL &&
                std::exchange(varying, position) >= 0)
                return false;
        if (varying < 0 || !follow(static_cast<Expr*>(list_nth(operands, varying))))
            return false;
        if (IsA(node, RelabelType)) {
            is_monotonic_ = is_monotonic_ &&
                            getBaseType(type_of(castNode(RelabelType, node)->arg)) == type_of(node);
            return true;
        }
        is_all_typed_ = is_all_typed_ && (IsA(node, OpExpr) || IsA(node, FuncExpr)) &&
                        find_typed_operator(node);
        if (is_monotonic_)
            add_call({node, operands, varying});
        return true;
    }

    struct Call {
        Expr* node;
        List* operands;
        int varying;

        Expr* operand(int position) const {
            return static_cast<Expr*>(list_nth(operands, position));
        }
        Expr* input() const { return operand(varying); }
    };

    void add_call(const Call& call) {
        const Course course = course_of(call);
        const bool fits = chain_.limit_count <= StepFunction::max_limits;
        if (fits && (course == Course::stepping || course == Course::cyclic)) {
            chain_.step = call.node;
            found_ = chain_;
        }
        is_monotonic_ = fits && (course == Course::monotonic || course == Course::stepping);
    }

    // The built-in functions and operators of these types all mean what their names say.
    Course course_of(const Call& call) {
        if (IsA(call.node, OpExpr)) {
            const Oid op = castNode(OpExpr, call.node)->opno;
            return op < FirstGenbkiObjectId && list_length(call.operands) == 2
                       ? course_of_operator(get_opname(op), call)
                       : Course::unknown;
        }
        if (!IsA(call.node, FuncExpr) ||
            castNode(FuncExpr, call.node)->funcid >= FirstGenbkiObjectId)
            return Course::unknown;
        const std::string_view name = get_func_name(castNode(FuncExpr, call.node)->funcid);
        if (is_timestamp(type_of(call.input())))
            return course_of_time_function(name, call);
        if (!is_number(type_of(call.input())) || call.varying != 0)
            return Course::unknown;
        if (is_one_of(name,
                      {"floor", "ceil", "ceiling", "round", "trunc", "int2", "int4", "int8"}) ||
            (name == "width_bucket" && list_length(call.operands) == 4))
            return Course::stepping;
        return is_one_of(name, {"float4", "float8", "numeric", "to_timestamp"}) ? Course::monotonic
                                                                                : Course::unknown;
    }

    Course course_of_operator(std::string_view name, const Call& call) {
        const Oid input = type_of(call.input());
        const Oid other = type_of(call.operand(1 - call.varying));
        const bool on_numbers = is_number(input) && is_number(other);
        if (is_one_of(name, {"<", "<=", ">=", ">"}))
            return on_numbers || (input == other && orders_as_integer(input)) ? Course::stepping
                                                                              : Course::unknown;
        if (on_numbers && name == "/" && call.varying == 0)
            return is_whole_number(input) ? Course::stepping : Course::monotonic;
        if (on_numbers)
            return is_one_of(name, {"+", "-", "*"}) ? Course::monotonic : Course::unknown;
        if (!is_timestamp(input) || other != INTERVALOID)
            return Course::unknown;
        // Days and months are added to the local time, and months differ in length.
        add_limit({call.input(), clock_span, Offset::to_other, call.node});
        add_session_limit(call, clock_span);
        return Course::monotonic;
    }

    Course course_of_time_function(std::string_view name, const Call& call) {
        const bool has_zone = type_of(call.input()) == TIMESTAMPTZOID;
        if (name == "date_bin")
            return call.varying == 1 ? Course::stepping : Course::unknown;
        if (name == "date_trunc" && list_length(call.operands) == 3) {
            add_limit({call.input(), clock_span, Offset::of_zone, call.operand(2)});
            add_zone(call.operand(2));
            return Course::stepping;
        }
        if (name == "date" || name == "date_trunc") {
            add_session_limit(call, clock_span);
            return Course::stepping;
        }
        if (is_one_of(name, {"timezone", "timestamp", "timestamptz"})) {
            add_limit({call.input(), clock_span, Offset::to_other, call.node});
            add_zone(call.operand(0));
            return Course::monotonic;
        }
        const bool is_field = is_one_of(name, {"extract", "date_part"});
        if (is_field && text_of(call.operand(0)) == "epoch")
            return Course::monotonic;

        // Two times that are less than a unit apart have no third day, hour or minute between them.
        const std::int64_t unit = is_field            ? unit_of_field(text_of(call.operand(0)))
                                  : name == "to_char" ? unit_of_format(text_of(call.operand(1)))
                                                      : 0;
        if (unit == 0)
            return Course::unknown;
        add_limit({call.input(), std::min(unit, clock_span),
                   has_zone ? Offset::of_session : Offset::none});
        return Course::cyclic;
    }

    void add_session_limit(const Call& call, std::int64_t span) {
        if (type_of(call.input()) == TIMESTAMPTZOID)
            add_limit({call.input(), span, Offset::of_session});
    }

    void add_zone(Expr* operand) {
        if (type_of(operand) == TEXTOID)
            chain_.zones = lappend(list_copy(chain_.zones), operand);
    }

    void add_limit(const Limit& limit) {
        if (chain_.limit_count < StepFunction::max_limits)
            chain_.limits[chain_.limit_count] = limit;
        ++chain_.limit_count;
    }

    bool is_monotonic_ = true;
    bool is_all_typed_ = true;
    StepFunction chain_; // with the limits of all calls so far
    StepFunction found_; // with those up to the last step
};

} // namespace

std::optional<StepFunction> find_step_function(Expr* tree) {
    StepFinder finder;
    const std::optional<StepFunction> found = finder.find(tree);
    return finder.is_all_typed() ? std::nullopt : found;
}

bool has_steps(Expr* tree) {
    return StepFinder().find(tree).has_value();
}

} // namespace plwah
