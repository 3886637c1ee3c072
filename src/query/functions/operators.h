// Typed loops for PostgreSQL's built-in arithmetic, comparisons and casts.
//
// A loop computes only what is beyond doubt. If any active row overflows, divides by zero or meets
// NaN or an infinity, it gives up on the batch, and PostgreSQL's own function then finds the result
// or raises the error. So a loop has no effects, and may run over rows that are not active.
#pragma once

#include "query/vector/values.h"

extern "C" {
#include "nodes/primnodes.h"
}

#include <bit>

namespace plwah {

struct TypedOperator {
    // Numerics come with a scale. An operator with one operand is given it twice.
    struct Operands {
        const Values& left;
        const Values& right;
        ActiveRows rows;
    };

    // Sets all but the result's nulls, and returns whether it could.
    bool (*run)(const TypedOperator& self, const Operands& in, Values& out) = nullptr;

    Oid left_type = InvalidOid;
    Oid right_type = InvalidOid;
    Oid result_type = InvalidOid;
    unsigned accepted = 0; // of a comparison: bits for less, equal and greater
};

// For an OpExpr or a FuncExpr. Its function is strict if there is one. May ereport.
std::optional<TypedOperator> find_typed_operator(const Expr* call);

// Whether a type's datums are ordered as signed integers.
bool orders_as_integer(Oid type);

inline double float_of(std::int64_t lane, bool is_single) {
    return is_single ? std::bit_cast<float>(static_cast<std::int32_t>(lane))
                     : std::bit_cast<double>(lane);
}

inline std::int64_t lane_of(double value, bool is_single) {
    return is_single ? std::bit_cast<std::int32_t>(static_cast<float>(value))
                     : std::bit_cast<std::int64_t>(value);
}

} // namespace plwah
