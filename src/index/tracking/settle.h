// Settling: looking once in the heap at the rows that are new or marked, and recording in the
// ledger which are visible and which are gone. docs/internals/tracking.md argues the protocol.
#pragma once

#include "index/file/index.h"

#include <cmath>

namespace plwah {

struct Settling {
    // The caller is about to commit. It settles its own changes too, on the condition that the
    // commit succeeds, and the rows of the list's last page.
    bool is_thorough = true;

    // How many milliseconds it waits for other settlers and their commits before it gives up.
    double patience = INFINITY;

    // For the rows that earlier settlers have left. New and marked ones are always looked at.
    double backlog_pages = INFINITY;
};

// Also starts a ledger, starts it anew or drops it, as the table's trigger calls for. The caller
// has a lock on the table that keeps the trigger as it is, and will not change the trigger itself.
// Throws pg::OutOfSpace.
void settle(const IndexFile& index, Relation table, Settling how = {});

} // namespace plwah
