// Marks: the TIDs of rows that may have been removed, as the pending list holds them. A mark says
// only that the row has to be looked at, so one that is stale or was rolled back does no harm.
#pragma once

#include "index/file/pending_list.h"
#include "index/format/ledger.h"
#include "index/segment/segment.h"

namespace plwah {

// The first page of the list whose marks the ledger has not accounted for.
PageLink first_unread_marks(const LedgerHeader& ledger, const Metapage& meta);

// Reads the marks from a page up to, but not including, the page `until`, and sorts them. Moves
// `from` to where it has stopped, which is earlier if that page is past the tail or continues a
// record. May throw StaleLink.
Vector<Tid> read_marks(const IndexFile& index, const Metapage& meta, PageLink& from, Owner until);

// The segment's rows that have one of these TIDs, which are sorted.
RowSet rows_with_tids(const Segment& segment, std::span<const Tid> tids);

} // namespace plwah
