// Why a node cannot serve a query, in the words that plwah_why_not shows to the user.
#pragma once

#include "pg/postgres.h"

namespace plwah::planner {

struct Rejection {
    // Not explicit, so that a function can return a bare reason, or null for none.
    Rejection(const char* why = nullptr, void* part = nullptr, const char* remedy = nullptr)
        : reason(why), culprit(static_cast<Node*>(part)), hint(remedy) {}

    explicit operator bool() const { return reason != nullptr; }

    const char* reason; // a phrase, like an error's message
    Node* culprit;      // the expression that it is about, if any
    const char* hint;   // what to do, in whole sentences, if anything can be done
};

// For an expression that is volatile or has a subquery.
constexpr const char* simplify_hint =
    "Compute a value once by (SELECT ...), and write IN (SELECT ...) as = ANY (ARRAY(SELECT ...)).";

} // namespace plwah::planner
