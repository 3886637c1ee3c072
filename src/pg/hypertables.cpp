// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "pg/hypertables.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace plwah::pg {

namespace {

HeapTuple first_match(Oid catalog, Oid index, ScanKey keys, int key_count) {
    Relation relation = table_open(catalog, AccessShareLock);
    SysScanDesc scan =
        systable_beginscan(relation, index, OidIsValid(index), nullptr, key_count, keys);
    HeapTuple found = heap_copytuple(systable_getnext(scan));
    systable_endscan(scan);
    table_close(relation, AccessShareLock);
    return found;
}

Oid first_parent_of(Oid table) {
    ScanKeyData key;
    ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));
    HeapTuple link = first_match(InheritsRelationId, InheritsRelidSeqnoIndexId, &key, 1);
    return link != nullptr ? reinterpret_cast<Form_pg_inherits>(GETSTRUCT(link))->inhparent
                           : InvalidOid;
}

// A catalog of an unknown layout may list any table.
bool may_list(Oid catalog, Oid table) {
    const std::pair<const char*, const char*> wanted[] = {
        {"schema_name", get_namespace_name(get_rel_namespace(table))},
        {"table_name", get_rel_name(table)}};
    ScanKeyData keys[std::size(wanted)];
    for (ScanKey key = keys; const auto& [column, name] : wanted) {
        const AttrNumber number = get_attnum(catalog, column);
        if (name == nullptr || get_atttype(catalog, number) != NAMEOID)
            return true;
        ScanKeyInit(key++, number, BTEqualStrategyNumber, F_NAMEEQ, CStringGetDatum(name));
    }
    return first_match(catalog, InvalidOid, keys, std::size(keys)) != nullptr;
}

} // namespace

// TimescaleDB leaves no sign on the tables themselves. A chunk inherits from its hypertable alone.
bool is_hypertable_or_chunk(Oid table) {
    const Oid catalog =
        get_relname_relid("hypertable", get_namespace_oid("_timescaledb_catalog", true));
    if (!OidIsValid(catalog) || get_rel_relkind(catalog) != RELKIND_RELATION)
        return false;
    const Oid parent = first_parent_of(table);
    return may_list(catalog, table) || (OidIsValid(parent) && may_list(catalog, parent));
}

} // namespace plwah::pg
