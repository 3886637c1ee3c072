// A column is indexed in the order of its type's default B-tree class. The extension's script gives
// each built-in class a twin, and any other gets one when an index first needs it. These functions
// may ereport.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "nodes/parsenodes.h"
#include "utils/relcache.h"
}

#include <optional>

namespace plwah::am {

// The type's default B-tree class, if that has yet to get a twin.
Oid class_to_derive(Oid type);

// Gives the type's default B-tree class a twin, if it needs one and there is a schema for it.
void derive_default_class(Oid type);

// A twin as pg_dump writes it: a default class in an empty family, with nothing but members that
// the twin has.
struct DumpedTwin {
    Oid original;
    Oid family;
    Oid schema;
    const char* name;
};
std::optional<DumpedTwin> find_dumped_twin(const CreateOpClassStmt* statement);

// These two run a dump's statements for a user who is no superuser, but may install a trusted
// extension. They return false, having done nothing, for a statement that the user may not have
// run.
bool restore_family(const CreateOpFamilyStmt* statement);
bool restore_twin(const DumpedTwin& twin);

// Nobody asked for a twin, so its family must not stand in the way of dropping the original.
void drop_with_original(Oid family, Oid original);

// Warns of each column of a new index that has fallen back on the class of another type, as citext
// does on that of text, and so will not serve its own type's operators.
void warn_of_borrowed_classes(Relation index);

} // namespace plwah::am
