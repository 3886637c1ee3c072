// pg_dump writes a derived class as CREATE OPERATOR FAMILY and CREATE OPERATOR CLASS. Those are for
// superusers only, and leave out its dependency on the B-tree class.
//
// This takes a utility hook, because an event trigger cannot stand in for a command, and does not
// run during pg_upgrade. The library is loaded by then: a dump makes the extension first, and if
// that exists already, the event trigger plwah_restore_classes fires for the attempt.
#include "extension/class_restore.h"

#include "am/default_class.h"

extern "C" {
#include "access/xact.h"
#include "commands/extension.h"
#include "tcop/utility.h"
}

#include <utility>

namespace plwah {

namespace {

ProcessUtility_hook_type next_utility_hook = nullptr;

// Nothing here has a destructor, so it calls PostgreSQL directly.
void on_utility(PlannedStmt* statement, const char* text, bool is_read_only,
                ProcessUtilityContext context, ParamListInfo parameters,
                QueryEnvironment* environment, DestReceiver* receiver,
                QueryCompletion* completion) {
    Node* const command = statement->utilityStmt;
    const bool may_restore = !XactReadOnly && !IsInParallelMode() && !creating_extension;
    if (may_restore && IsA(command, CreateOpFamilyStmt) && !superuser() &&
        am::restore_family(castNode(CreateOpFamilyStmt, command)))
        return;
    const std::optional<am::DumpedTwin> twin =
        may_restore && IsA(command, CreateOpClassStmt)
            ? am::find_dumped_twin(castNode(CreateOpClassStmt, command))
            : std::nullopt;
    if (twin && !superuser() && am::restore_twin(*twin))
        return;

    (next_utility_hook != nullptr ? next_utility_hook : standard_ProcessUtility)(
        statement, text, is_read_only, context, parameters, environment, receiver, completion);
    if (twin)
        am::drop_with_original(twin->family, twin->original);
}

} // namespace

void install_class_restore_hook() {
    next_utility_hook = std::exchange(ProcessUtility_hook, on_utility);
}

} // namespace plwah
