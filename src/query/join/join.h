// A join of the indexed table to one smaller plan, its *side*, as a plan carries it to the
// executor.
//
// A node's joins form a chain. Each takes the rows that those before it have made, and looks up
// their matches among the rows of its side. Its trees are those of query/vector, over the node's
// columns.
#pragma once

#include "query/predicate/predicate.h"

extern "C" {
#include "nodes/pg_list.h"
}

namespace plwah {

enum class JoinKind { inner, left, semi, anti };

// A bit for each of a node's joins.
using JoinMask = std::uint64_t;
constexpr std::size_t max_joins = 64;

// An equality between a *probe*, which is computed from the row so far, and a key of the side.
struct JoinKey {
    Oid compare;      // the function that orders a probe and a key
    Oid compare_keys; // and two keys
    Oid less;         // the operator for that
    Oid collation;
};

// The side's plan gives the keys, and then the columns.
struct Join {
    JoinKind kind;
    std::span<const JoinKey> keys; // at least one
    std::span<const int> columns;  // their numbers among the node's
    List* probes;
    List* match_conditions; // what else it takes for a row of the side to match
    List* conditions;       // on the join's result
    List* match_clauses;    // these two as written; the first with the clauses of the keys
    List* other_clauses;

    auto fields() {
        return std::tie(kind, keys, columns, probes, match_conditions, conditions, match_clauses,
                        other_clauses);
    }

    // May ereport.
    List* trees() const {
        return list_concat(list_concat_copy(probes, match_conditions), conditions);
    }

    bool keeps_unmatched() const { return kind == JoinKind::left || kind == JoinKind::anti; }
    bool needs_one_match() const { return kind == JoinKind::semi || kind == JoinKind::anti; }

    // Whether nothing matters of a row of the side but its key.
    bool needs_only_keys() const { return columns.empty() && match_conditions == NIL; }

    // Whether the join does nothing but compare one probe with the side's keys.
    bool only_tests_one_key() const {
        return keys.size() == 1 && needs_only_keys() && conditions == NIL;
    }
};

// How one source's index can find the rows whose probe equals a key. A left join has none, and an
// anti join only if that one equality decides.
struct JoinFilter {
    static constexpr int none = -1;

    int key = none;
    Comparison comparison{};
};

} // namespace plwah
