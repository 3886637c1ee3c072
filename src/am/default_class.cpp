// Nothing here has a destructor, so it calls PostgreSQL directly.
#include "am/default_class.h"

#include "index/file/index.h"
#include "index/file/key.h"
#include "pg/list.h"

extern "C" {
#include "access/amapi.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/xact.h"
#include "catalog/catalog.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "parser/parse_func.h"
#include "parser/parse_oper.h"
#include "parser/parse_type.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace plwah::am {

namespace {

Oid own_method() {
    return get_index_am_oid("plwah", false);
}

// The fixed-size fields of a catalog row.
template <typename Form>
Form catalog_row(SysCacheIdentifier cache, Oid object) {
    HeapTuple tuple = SearchSysCache1(cache, ObjectIdGetDatum(object));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for object %u", object);
    const Form row = *reinterpret_cast<const Form*>(GETSTRUCT(tuple));
    ReleaseSysCache(tuple);
    return row;
}

List* qualified_name(Oid schema, const char* name) {
    return list_make2(makeString(get_namespace_name(schema)), makeString(pstrdup(name)));
}

// The twin's members: the comparisons of the whole B-tree family, and the negator of each equality.
// A search for a list of values sorts them, so their type has to be comparable with itself too.
List* members_for(Oid family) {
    List* members = NIL;
    CatCList* const functions = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(family));
    for (int position = 0; position < functions->n_members; ++position) {
        const auto& function =
            *reinterpret_cast<Form_pg_amproc>(GETSTRUCT(&functions->members[position]->tuple));
        const Oid left = function.amproclefttype;
        const Oid right = function.amprocrighttype;
        if (function.amprocnum != BTORDER_PROC ||
            !OidIsValid(get_opfamily_proc(family, right, right, BTORDER_PROC)))
            continue;
        const auto add = [&](bool is_function, int number, Oid object) {
            if (!OidIsValid(object))
                return;
            auto* const member = static_cast<OpFamilyMember*>(palloc0(sizeof(OpFamilyMember)));
            member->is_func = is_function;
            member->object = object;
            member->number = number;
            member->lefttype = left;
            member->righttype = right;
            members = lappend(members, member);
        };
        add(true, compare_function, function.amproc);
        if (left == right)
            add(true, sort_support_function,
                get_opfamily_proc(family, left, right, BTSORTSUPPORT_PROC));
        for (int16 strategy = 1; strategy <= BTMaxStrategyNumber; ++strategy)
            add(false, strategy, get_opfamily_member(family, left, right, strategy));
        // A negator that is named but never defined is a shell, which has no function.
        const Oid negator =
            get_negator(get_opfamily_member(family, left, right, BTEqualStrategyNumber));
        if (OidIsValid(get_opcode(negator)))
            add(false, static_cast<int>(Strategy::not_equal), negator);
    }
    ReleaseCatCacheList(functions);
    return members;
}

CreateOpClassItem* item_for(const OpFamilyMember& member) {
    CreateOpClassItem* const item = makeNode(CreateOpClassItem);
    List* const types = list_make2(makeTypeNameFromOid(member.lefttype, -1),
                                   makeTypeNameFromOid(member.righttype, -1));
    item->number = member.number;
    item->name = makeNode(ObjectWithArgs);
    if (!member.is_func) {
        const auto op = catalog_row<FormData_pg_operator>(OPEROID, member.object);
        item->itemtype = OPCLASS_ITEM_OPERATOR;
        item->name->objname = qualified_name(op.oprnamespace, NameStr(op.oprname));
        item->name->objargs = types;
        return item;
    }
    item->itemtype = OPCLASS_ITEM_FUNCTION;
    item->class_args = types;
    item->name->objname =
        qualified_name(get_func_namespace(member.object), get_func_name(member.object));
    Oid* arguments;
    int count;
    get_func_signature(member.object, &arguments, &count);
    for (const Oid type : std::span(arguments, count))
        item->name->objargs = lappend(item->name->objargs, makeTypeNameFromOid(type, -1));
    return item;
}

bool is_dumped(Oid schema) {
    const char* const name = get_namespace_name(schema);
    return !IsReservedName(name) && strcmp(name, "information_schema") != 0;
}

Oid own_schema() {
    return get_func_namespace(catalog_row<FormData_pg_am>(AMOID, own_method()).amhandler);
}

// The twin goes beside the B-tree class, or else beside the extension. pg_dump has to include it:
// pg_upgrade would otherwise keep an index's file but give it a class with another order.
Oid schema_for(const FormData_pg_opclass& original) {
    for (const Oid schema : {original.opcnamespace, own_schema()})
        if (is_dumped(schema))
            return schema;
    return InvalidOid;
}

// A name that no class or family has, since CREATE OPERATOR CLASS would join a family of its name.
List* unused_name(Oid schema, const char* wanted) {
    for (int attempt = 0;; ++attempt) {
        List* const name = qualified_name(
            schema,
            attempt == 0 ? wanted : makeObjectName(wanted, nullptr, psprintf("%d", attempt)));
        if (!OidIsValid(get_opclass_oid(own_method(), name, true)) &&
            !OidIsValid(get_opfamily_oid(own_method(), name, true)))
            return name;
    }
}

// An error gives the user back by itself.
template <typename Define>
Oid as_superuser(Define&& define) {
    Oid user;
    int security;
    GetUserIdAndSecContext(&user, &security);
    SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID, security | SECURITY_LOCAL_USERID_CHANGE);
    const Oid object = define().objectId;
    CommandCounterIncrement();
    SetUserIdAndSecContext(user, security);
    return object;
}

// Only a superuser may make a class, because a faulty one gives wrong answers or worse. This one
// holds nothing but what a superuser has put in a B-tree family. Without a family's name, it gets a
// new family of its own name.
void create_twin(const FormData_pg_opclass& original, List* name, List* family_name) {
    List* const members = members_for(original.opcfamily);
    CreateOpClassStmt* const statement = makeNode(CreateOpClassStmt);
    statement->opclassname = name;
    statement->opfamilyname = family_name;
    statement->amname = pstrdup("plwah");
    statement->datatype = makeTypeNameFromOid(original.opcintype, -1);
    statement->isDefault = true;
    for (const OpFamilyMember* const member : pg::items<OpFamilyMember>(members))
        statement->items = lappend(statement->items, item_for(*member));
    const Oid twin = as_superuser([&] { return DefineOpClass(statement); });

    // The statement goes by names, to which a schema's owner may have given other meanings.
    const Oid family = get_opclass_family(twin);
    for (const OpFamilyMember* const member : pg::items<OpFamilyMember>(members))
        if ((member->is_func ? get_opfamily_proc : get_opfamily_member)(
                family, member->lefttype, member->righttype, static_cast<int16>(member->number)) !=
            member->object)
            ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                    errmsg("a member of operator class \"%s\" was renamed concurrently",
                           NameStr(original.opcname)));
    drop_with_original(family, original.oid);
}

// Of two transactions that want the same twin, the second waits and then finds the first's.
bool may_go_on_to_derive(Oid type, Oid original) {
    LockDatabaseObject(OperatorClassRelationId, original, 0, ShareUpdateExclusiveLock);
    return class_to_derive(type) == original;
}

bool is_among(const CreateOpClassItem* item, const List* members) {
    const bool is_function = item->itemtype == OPCLASS_ITEM_FUNCTION;
    if (!is_function && (item->itemtype != OPCLASS_ITEM_OPERATOR || item->order_family != NIL ||
                         item->name->objargs == NIL))
        return false;
    const Oid object = is_function ? LookupFuncWithArgs(OBJECT_FUNCTION, item->name, true)
                                   : LookupOperWithArgs(item->name, true);
    for (const OpFamilyMember* const member : pg::items<OpFamilyMember>(members))
        if (member->is_func == is_function && member->number == item->number &&
            member->object == object)
            return true;
    return false;
}

bool is_empty_family(Oid family) {
    bool is_empty = true;
    for (const SysCacheIdentifier cache : {AMOPSTRATEGY, AMPROCNUM}) {
        CatCList* const members = SearchSysCacheList1(cache, ObjectIdGetDatum(family));
        is_empty = is_empty && members->n_members == 0;
        ReleaseCatCacheList(members);
    }
    return is_empty;
}

// The test is that for a trusted extension, which can put a superuser's objects in a schema too.
// A schema's owner can drop a class in it, and with that the indexes of other users. So only the
// database's owner may choose another place than that in which the class would be derived.
bool may_restore_into(Oid schema, bool is_in_place) {
    return is_dumped(schema) &&
           (is_in_place || has_privs_of_role(GetUserId(), ROLE_PG_DATABASE_OWNER)) &&
           DatumGetBool(DirectFunctionCall2(has_database_privilege_id,
                                            ObjectIdGetDatum(MyDatabaseId),
                                            CStringGetTextDatum("CREATE")));
}

bool has_class_of_its_own(Oid type) {
    const Oid found = GetDefaultOpClass(type, own_method());
    return OidIsValid(found) && get_opclass_input_type(found) == type;
}

} // namespace

Oid class_to_derive(Oid type) {
    if (has_class_of_its_own(getBaseType(type)))
        return InvalidOid;
    const Oid original = GetDefaultOpClass(type, BTREE_AM_OID);
    return OidIsValid(original) && !has_class_of_its_own(get_opclass_input_type(original))
               ? original
               : InvalidOid;
}

void derive_default_class(Oid type) {
    const Oid wanted = class_to_derive(type);
    if (!OidIsValid(wanted) || !may_go_on_to_derive(type, wanted))
        return;
    const auto original = catalog_row<FormData_pg_opclass>(CLAOID, wanted);
    if (const Oid schema = schema_for(original); OidIsValid(schema))
        create_twin(original, unused_name(schema, NameStr(original.opcname)), NIL);
}

std::optional<DumpedTwin> find_dumped_twin(const CreateOpClassStmt* statement) {
    if (strcmp(statement->amname, "plwah") != 0 || !statement->isDefault ||
        statement->opfamilyname == NIL)
        return std::nullopt;
    const Oid type = LookupTypeNameOid(nullptr, statement->datatype, true);
    const Oid original = OidIsValid(type) ? class_to_derive(type) : InvalidOid;
    const Oid family = get_opfamily_oid(own_method(), statement->opfamilyname, true);
    if (!OidIsValid(original) || get_opclass_input_type(original) != type || !OidIsValid(family) ||
        !is_empty_family(family))
        return std::nullopt;
    const List* const members = members_for(get_opclass_family(original));
    for (const CreateOpClassItem* const item : pg::items<CreateOpClassItem>(statement->items))
        if (!is_among(item, members))
            return std::nullopt;
    char* name;
    const Oid schema = QualifiedNameGetCreationNamespace(statement->opclassname, &name);
    return DumpedTwin{original, family, schema, name};
}

// An empty family does nothing, and still only a superuser can choose its members.
bool restore_family(const CreateOpFamilyStmt* statement) {
    if (strcmp(statement->amname, "plwah") != 0)
        return false;
    char* name;
    const Oid schema = QualifiedNameGetCreationNamespace(statement->opfamilyname, &name);
    const bool is_in_place =
        schema == own_schema() ||
        SearchSysCacheExists3(CLAAMNAMENSP, BTREE_AM_OID, CStringGetDatum(name), schema);
    if (!may_restore_into(schema, is_in_place))
        return false;
    auto* const qualified = static_cast<CreateOpFamilyStmt*>(copyObjectImpl(statement));
    qualified->opfamilyname = qualified_name(schema, name);
    as_superuser([&] { return DefineOpFamily(qualified); });
    return true;
}

bool restore_twin(const DumpedTwin& twin) {
    const auto original = catalog_row<FormData_pg_opclass>(CLAOID, twin.original);
    const auto family = catalog_row<FormData_pg_opfamily>(OPFAMILYOID, twin.family);
    const bool is_in_place =
        twin.schema == schema_for(original) && family.opfnamespace == twin.schema;
    if (!may_restore_into(twin.schema, is_in_place) ||
        !may_go_on_to_derive(original.opcintype, original.oid))
        return false;
    create_twin(original, qualified_name(twin.schema, twin.name),
                qualified_name(family.opfnamespace, NameStr(family.opfname)));
    return true;
}

void drop_with_original(Oid family, Oid original) {
    const ObjectAddress dependent{OperatorFamilyRelationId, family, 0};
    const ObjectAddress referenced{OperatorClassRelationId, original, 0};
    recordDependencyOn(&dependent, &referenced, DEPENDENCY_AUTO);
    CommandCounterIncrement();
}

void warn_of_borrowed_classes(Relation index) {
    if (index->rd_createSubid == InvalidSubTransactionId)
        return;
    for (int column = 0; column < IndexRelationGetNumberOfKeyAttributes(index); ++column) {
        const FormData_pg_attribute& key = *TupleDescAttr(RelationGetDescr(index), column);
        if (key.atttypid == index->rd_opcintype[column] || IndexFile(index).has_elements(column) ||
            !OidIsValid(class_to_derive(key.atttypid)))
            continue;
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("index \"%s\" cannot serve comparisons of column \"%s\"",
                       RelationGetRelationName(index), NameStr(key.attname)),
                errdetail("The column's type has no plwah operator class, so it is indexed as %s.",
                          format_type_be(index->rd_opcintype[column])),
                errhint("Update the extension and enable its event trigger, or create a default "
                        "operator class for the type. Then create the index again."));
    }
}

} // namespace plwah::am
