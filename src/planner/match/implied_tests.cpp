#include "planner/match/implied_tests.h"

#include "pg/time_zone.h"
#include "planner/match/matcher.h"
#include "planner/match/row_comparison.h"

extern "C" {
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

#include <string_view>

namespace plwah::planner {

namespace {

// A function's support function knows, for example, the range that a pattern's prefix has in the
// index's collation.
List* ask_support_function(PlannerInfo* root, IndexOptInfo* index, Node* test, Oid function,
                           List* arguments) {
    const Oid support = get_func_support(function);
    for (int position = 0; OidIsValid(support) && position < list_length(arguments); ++position) {
        const std::optional<Attribute> column =
            find_column(index, static_cast<Node*>(list_nth(arguments, position)));
        if (!column)
            continue;
        SupportRequestIndexCondition request{.type = T_SupportRequestIndexCondition,
                                             .root = root,
                                             .funcid = function,
                                             .node = test,
                                             .indexarg = position,
                                             .index = index,
                                             .indexcol = static_cast<int>(*column),
                                             .opfamily = index->opfamily[*column],
                                             .indexcollation = index->indexcollations[*column],
                                             .lossy = true};
        return reinterpret_cast<List*>(
            DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(&request))));
    }
    return NIL;
}

const char* constant_text(const void* argument) {
    const auto* const constant = static_cast<const Const*>(argument);
    return IsA(argument, Const) && !constant->constisnull
               ? TextDatumGetCString(constant->constvalue)
               : nullptr;
}

// A regular zone moves its clocks by at most a day. The session's zone may be another when the plan
// runs, so it is the executor that drops what is implied if that one is not regular.
constexpr std::int64_t regular_clock_change = 25 * USECS_PER_HOUR;

std::int64_t greatest_clock_change(const void* zone) {
    const char* const name = constant_text(zone);
    return name != nullptr && pg::is_regular_zone(name)
               ? regular_clock_change
               : USECS_PER_DAY * 2 * pg::max_zone_offset_days;
}

// The most that date_trunc() takes away, or 0 if that is not known.
std::int64_t length_of_unit(const char* unit) {
    constexpr std::pair<const char*, std::int64_t> lengths[] = {
        {"second", USECS_PER_SEC},       {"minute", USECS_PER_MINUTE},
        {"hour", USECS_PER_HOUR},        {"day", USECS_PER_DAY},
        {"week", 7 * USECS_PER_DAY},     {"month", 31 * USECS_PER_DAY},
        {"quarter", 92 * USECS_PER_DAY}, {"year", 366 * USECS_PER_DAY}};
    for (const auto& [name, length] : lengths)
        if (unit != nullptr && pg_strcasecmp(unit, name) == 0)
            return length;
    return 0;
}

// Where a column lies if a time that is computed from it, by rounding down and by changes of zone,
// has a given value. It undoes the functions one by one, from the outside.
class TimeWindow {
  public:
    explicit TimeWindow(Node* value) : time_(value) {}

    // Returns the column's expression, or null.
    Node* undo(Node* expression) {
        convert_to(exprType(expression));
        if (!IsA(expression, FuncExpr))
            return expression;
        const FuncExpr* const call = castNode(FuncExpr, expression);
        switch (call->funcid) {
        case F_DATE_TIMESTAMP:
        case F_DATE_TIMESTAMPTZ:
            rounding_ += USECS_PER_DAY;
            [[fallthrough]];
        case F_TIMESTAMP_DATE:
        case F_TIMESTAMPTZ_DATE:
        case F_TIMESTAMP_TIMESTAMPTZ:
        case F_TIMESTAMPTZ_TIMESTAMP:
            return undo(static_cast<Node*>(linitial(call->args)));
        case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
        case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
            slack_ += list_length(call->args) == 3 ? greatest_clock_change(lthird(call->args))
                                                   : regular_clock_change;
            [[fallthrough]];
        case F_DATE_TRUNC_TEXT_TIMESTAMP: {
            const std::int64_t length = length_of_unit(constant_text(linitial(call->args)));
            rounding_ += length;
            return length > 0 ? undo(static_cast<Node*>(lsecond(call->args))) : nullptr;
        }
        case F_TIMEZONE_TEXT_TIMESTAMP:
        case F_TIMEZONE_TEXT_TIMESTAMPTZ:
            return undo_change_of_zone(call);
        default:
            return nullptr;
        }
    }

    Expr* earliest() const { return shifted(-slack_); }
    Expr* latest() const { return shifted(rounding_ + slack_); }

  private:
    void apply(Oid function, Oid result, List* arguments, CoercionForm form) {
        time_ = reinterpret_cast<Node*>(
            makeFuncExpr(function, result, arguments, InvalidOid, InvalidOid, form));
    }

    // A date stands for its midnight.
    void convert_to(Oid type) {
        if (exprType(time_) == DATEOID)
            apply(F_TIMESTAMP_DATE, TIMESTAMPOID, list_make1(time_), COERCE_EXPLICIT_CAST);
        const bool has_zone = type == TIMESTAMPTZOID;
        if (has_zone == (exprType(time_) == TIMESTAMPTZOID))
            return;
        apply(has_zone ? F_TIMESTAMPTZ_TIMESTAMP : F_TIMESTAMP_TIMESTAMPTZ,
              has_zone ? TIMESTAMPTZOID : TIMESTAMPOID, list_make1(time_), COERCE_EXPLICIT_CAST);
        slack_ += regular_clock_change;
    }

    // The planner computes the bounds for its estimates, so the zone has to exist.
    Node* undo_change_of_zone(const FuncExpr* call) {
        const char* const zone = constant_text(linitial(call->args));
        if (zone == nullptr || pg_tzset(zone) == nullptr)
            return nullptr;
        auto* const input = static_cast<Node*>(lsecond(call->args));
        const bool was_local = call->funcid == F_TIMEZONE_TEXT_TIMESTAMP;
        apply(was_local ? F_TIMEZONE_TEXT_TIMESTAMPTZ : F_TIMEZONE_TEXT_TIMESTAMP,
              was_local ? TIMESTAMPOID : TIMESTAMPTZOID, list_make2(linitial(call->args), time_),
              COERCE_EXPLICIT_CALL);
        slack_ += greatest_clock_change(linitial(call->args));
        return undo(input);
    }

    Expr* shifted(std::int64_t microseconds) const {
        if (microseconds == 0)
            return reinterpret_cast<Expr*>(time_);
        const Oid type = exprType(time_);
        const auto* const interval =
            new (palloc(sizeof(Interval))) Interval{.time = microseconds, .day = 0, .month = 0};
        Const* const shift = makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
                                       PointerGetDatum(interval), false, false);
        const Oid plus = OpernameGetOprid(
            list_make2(makeString(pstrdup("pg_catalog")), makeString(pstrdup("+"))), type,
            INTERVALOID);
        return make_opclause(plus, type, false, reinterpret_cast<Expr*>(time_), &shift->xpr,
                             InvalidOid, InvalidOid);
    }

    Node* time_;
    std::int64_t rounding_ = 0;
    std::int64_t slack_ = 0; // in both directions, for clocks that change
};

bool is_date_or_timestamp(Oid type) {
    return type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

// Whether computing a window around the value cannot overflow, as far as the planner can see.
bool is_far_from_limits(PlannerInfo* root, Node* value) {
    constexpr std::int64_t days = 1'000'000;
    const Node* const estimate = estimate_expression_value(root, value);
    const auto* const known = reinterpret_cast<const Const*>(estimate);
    if (!IsA(estimate, Const) || known->constisnull)
        return true;
    return std::abs(known->consttype == DATEOID
                        ? std::int64_t{DatumGetDateADT(known->constvalue)}
                        : DatumGetTimestamp(known->constvalue) / USECS_PER_DAY) < days;
}

// For `paid::date = '2025-03-01'` or `date_trunc('month', paid) >= $1`.
List* bounds_of_time(PlannerInfo* root, IndexOptInfo* index, Oid op, Node* time, Node* value) {
    if (!OidIsValid(op) || op >= FirstGenbkiObjectId || !IsA(time, FuncExpr) ||
        !is_date_or_timestamp(exprType(time)) || !is_date_or_timestamp(exprType(value)) ||
        bms_overlap(pull_varnos(root, value), index->rel->relids) ||
        !is_far_from_limits(root, value))
        return NIL;
    TimeWindow window(value);
    Node* const operand = window.undo(time);
    const std::optional<Attribute> column =
        operand != nullptr ? find_column(index, operand) : std::nullopt;
    if (!column)
        return NIL;

    List* bounds = NIL;
    const auto add = [&](Strategy strategy, Expr* bound) {
        const Oid comparison = get_opfamily_member(index->opfamily[*column], exprType(operand),
                                                   exprType(reinterpret_cast<Node*>(bound)),
                                                   static_cast<int16>(strategy));
        if (OidIsValid(comparison) && comparison < FirstGenbkiObjectId &&
            get_opname(comparison)[0] == (strategy == Strategy::less_equal ? '<' : '>'))
            bounds = lappend(bounds, make_opclause(comparison, BOOLOID, false,
                                                   reinterpret_cast<Expr*>(operand),
                                                   reinterpret_cast<Expr*>(eval_const_expressions(
                                                       root, reinterpret_cast<Node*>(bound))),
                                                   InvalidOid, InvalidOid));
    };
    const std::string_view name = get_opname(op);
    if (name == "=" || name == ">=" || name == ">")
        add(Strategy::greater_equal, window.earliest());
    if (name == "=" || name == "<=" || name == "<")
        add(Strategy::less_equal, window.latest());
    return bounds;
}

} // namespace

List* implied_comparisons(PlannerInfo* root, IndexOptInfo* index, Node* test) {
    if (IsA(test, RowCompareExpr)) {
        Expr* const bound = leading_field_bound(castNode(RowCompareExpr, test));
        return bound != nullptr ? list_make1(bound) : NIL;
    }
    if (IsA(test, FuncExpr))
        return ask_support_function(root, index, test, castNode(FuncExpr, test)->funcid,
                                    castNode(FuncExpr, test)->args);
    if (!IsA(test, OpExpr) || list_length(castNode(OpExpr, test)->args) != 2)
        return NIL;
    const OpExpr* const call = castNode(OpExpr, test);
    Node* const left = get_leftop(call);
    Node* const right = get_rightop(call);
    return list_concat(
        ask_support_function(root, index, test, get_opcode(call->opno), call->args),
        list_concat(bounds_of_time(root, index, call->opno, left, right),
                    bounds_of_time(root, index, get_commutator(call->opno), right, left)));
}

} // namespace plwah::planner
