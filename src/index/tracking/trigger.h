// The trigger that marks removed rows, as pg_trigger shows it. The functions may ereport.
//
// Enabling, disabling or replacing a trigger makes a new version of its row. So if a snapshot sees
// the version that a ledger was started under, every change that it sees since then was made with
// the trigger on.
#pragma once

#include "index/format/ledger.h"
#include "pg/postgres.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace plwah {

constexpr const char* marking_function_name = "plwah_mark_row";

struct MarkingTrigger {
    TriggerVersion version;
    NameData name;
    bool fires_always;
    bool is_clone; // of a partitioned table's
};

// The table's triggers that are set up to mark every row that is updated or deleted, as a list of
// MarkingTrigger. The catalog is read rather than the relation cache, which is neither that of a
// snapshot nor up to date for a reader that has held its lock for a while.
List* marking_triggers(Oid table, Snapshot snapshot);

// One of them that fires always, and is the preferred version if it can be. None counts on a table
// whose rows are known to go without triggers.
std::optional<TriggerVersion> active_trigger(Oid table, Snapshot snapshot,
                                             TriggerVersion preferred);

// False if the table is certainly not tracked. It reads only the relation cache.
bool may_be_tracked(Relation table);

// Whether the current transaction may have changed the table's rows.
bool has_changed_table(Relation table);

} // namespace plwah
