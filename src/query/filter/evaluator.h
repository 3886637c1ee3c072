// From a segment predicate to its rows. Every kind of scan goes through here.
#pragma once

#include "query/filter/operand_choice.h"

namespace plwah {

// The rows that are selected and not dead.
RowSet live_rows(SegmentReader& reader, const SegmentPredicate& resolved);
RowSet live_rows_on_cpu(SegmentReader& reader, const SegmentPredicate& resolved);

// Live rows that include all those that are selected.
struct CandidateRows {
    RowSet rows;
    bool needs_recheck; // there may be others among them
};

// Stops combining the operands of an AND where so few rows are left that a recheck is cheaper.
CandidateRows candidate_rows(SegmentReader& reader, const SegmentPredicate& resolved,
                             Recheck recheck);

// The same, for a caller that has a better way to an exact answer: it has none if the operands'
// sizes give no reason to expect a recheck.
std::optional<CandidateRows> try_candidate_rows(SegmentReader& reader,
                                                const SegmentPredicate& resolved, Recheck recheck);

void drop_dead_rows(const Segment& segment, RowSet& rows);

// Keeps only the rows that are selected.
void narrow(SegmentReader& reader, RowSet& rows, const SegmentPredicate& resolved);

} // namespace plwah
