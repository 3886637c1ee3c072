// What happens when the library is loaded.
#include "am/callbacks.h"
#include "executor/nodes.h"
#include "extension/class_restore.h"
#include "extension/settings.h"
#include "index/tracking/at_commit.h"
#include "pg/memory.h"
#include "planner/hooks.h"

extern "C" {
PG_MODULE_MAGIC;

PGDLLEXPORT void
_PG_init(); // NOLINT(bugprone-reserved-identifier,readability-redundant-declaration)
}

void _PG_init() {
    plwah::pg::install_memory_source();
    plwah::am::define_options();
    plwah::define_settings();
    plwah::executor::register_nodes();
    plwah::planner::install_hooks();
    plwah::install_commit_callback();
    plwah::install_class_restore_hook();
}
