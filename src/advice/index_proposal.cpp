#include "advice/index_proposal.h"

#include "advice/query_parts.h"
#include "am/default_class.h"
#include "pg/list.h"

extern "C" {
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/catalog.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
}

namespace plwah::advice {

using namespace planner;

namespace {

// An index needs a key even if its queries want none. Any will do, so this is the narrowest of the
// columns that it has anyway or, failing that, of the table's. Returns 0 if there is none.
AttrNumber choose_key(Oid relation, const Bitmapset* included) {
    Relation table = table_open(relation, NoLock);
    const auto rank = [&](AttrNumber column) {
        const int width = TupleDescAttr(RelationGetDescr(table), column - 1)->attlen;
        return std::pair(!bms_is_member(column, included), width > 0 ? width : INT_MAX);
    };
    AttrNumber best = 0;
    for (AttrNumber column = 1; column <= RelationGetNumberOfAttributes(table); ++column)
        if (!TupleDescAttr(RelationGetDescr(table), column - 1)->attisdropped &&
            can_be_key(relation, column) && (best == 0 || rank(column) < rank(best)))
            best = column;
    table_close(table, NoLock);
    return best;
}

struct ProposedIndex {
    Oid relation;
    bool with_children; // by inheritance, where an index is not passed on as it is to partitions
    Bitmapset* keys = nullptr;
    Bitmapset* columns = nullptr;  // the keys among them
    Bitmapset* elements = nullptr; // further keys, with the class for their elements

    Bitmapset* keys_or_default() const {
        if (!bms_is_empty(keys) || !bms_is_empty(elements))
            return keys;
        const AttrNumber key = choose_key(relation, columns);
        return key != 0 ? bms_make_singleton(key) : nullptr;
    }

    bool fits() const {
        return bms_num_members(bms_union(columns, keys_or_default())) + bms_num_members(elements) <=
               INDEX_MAX_KEYS;
    }
};

const char* column_list(Oid relation, const Bitmapset* columns,
                        const Bitmapset* elements = nullptr) {
    StringInfoData list;
    initStringInfo(&list);
    for (const bool with_class : {false, true}) {
        for (int column = -1;
             (column = bms_next_member(with_class ? elements : columns, column)) >= 0;) {
            const auto number = static_cast<AttrNumber>(column);
            appendStringInfo(&list, "%s%s", list.len > 0 ? ", " : "",
                             quote_identifier(get_attname(relation, number, false)));
            if (with_class)
                appendStringInfo(&list, " %s", element_class_of(get_atttype(relation, number)));
        }
    }
    return list.data;
}

List* statements_for(const ProposedIndex& index) {
    const Bitmapset* const keys = index.keys_or_default();
    if (bms_is_empty(keys) && bms_is_empty(index.elements))
        return NIL;
    const char* definition = psprintf("(%s)", column_list(index.relation, keys, index.elements));
    if (const Bitmapset* const others = bms_difference(index.columns, keys); !bms_is_empty(others))
        definition = psprintf("%s INCLUDE (%s)", definition, column_list(index.relation, others));

    List* const tables = index.with_children
                             ? find_all_inheritors(index.relation, AccessShareLock, nullptr)
                             : list_make1_oid(index.relation);
    List* statements = NIL;
    for (int at = 0; at < list_length(tables); ++at) {
        const Oid table = list_nth_oid(tables, at);
        const char* const name = quote_qualified_identifier(
            get_namespace_name_or_temp(get_rel_namespace(table)), get_rel_name(table));
        if (can_be_indexed(table))
            statements = lappend(statements,
                                 psprintf("CREATE INDEX ON %s USING plwah %s;", name, definition));
    }
    return statements;
}

} // namespace

bool can_be_key(Oid relation, AttrNumber column) {
    // From PostgreSQL 18 on, a generated column may be virtual, and no index can hold it.
    const char generated = get_attgenerated(relation, column);
    const Oid type = get_atttype(relation, column);
    return (generated == '\0' || generated == ATTRIBUTE_GENERATED_STORED) &&
           (OidIsValid(GetDefaultOpClass(type, get_index_am_oid("plwah", false))) ||
            OidIsValid(am::class_to_derive(type)));
}

bool can_be_indexed(Oid relation) {
    const char kind = get_rel_relkind(relation);
    if (IsCatalogRelationOid(relation) || (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW))
        return kind == RELKIND_PARTITIONED_TABLE;
    Relation table = table_open(relation, NoLock);
    const bool is_suitable =
        table->rd_tableam == GetHeapamTableAmRoutine() && !RELATION_IS_OTHER_TEMP(table);
    table_close(table, NoLock);
    return is_suitable;
}

bool IndexProposal::add(const TableUse& use) {
    const RangeTblEntry& entry = *planner_rt_fetch(use.table->relid, use.root);
    ProposedIndex wanted{entry.relid, entry.inh && entry.relkind != RELKIND_PARTITIONED_TABLE};
    // A table that the query only joins by, as to look up names, is left to its B-trees.
    bool is_wanted =
        use.grouping_level == use.root && bms_equal(use.root->all_baserels, use.table->relids);
    for (const QueryPart* const part : pg::items<QueryPart>(query_parts(use))) {
        const ColumnUses uses = uses_in(part->expression, use.table);
        for (const Var* const column : pg::items<Var>(uses.of_elements)) {
            is_wanted = true;
            wanted.elements = bms_add_member(wanted.elements, column->varattno);
        }
        for (const Var* const column : pg::items<Var>(uses.of_values)) {
            if (column->varattno <= 0)
                continue;
            is_wanted = is_wanted || part->role != QueryPart::Role::join;
            wanted.columns = bms_add_member(wanted.columns, column->varattno);
            if (part->wants_key() && can_be_key(entry.relid, column->varattno))
                wanted.keys = bms_add_member(wanted.keys, column->varattno);
        }
    }
    if (!is_wanted || !can_be_indexed(entry.relid))
        return true;
    if (!wanted.fits())
        return false;

    for (ProposedIndex* const index : pg::items<ProposedIndex>(indexes_)) {
        const ProposedIndex both{wanted.relation, index->with_children || wanted.with_children,
                                 bms_union(index->keys, wanted.keys),
                                 bms_union(index->columns, wanted.columns),
                                 bms_union(index->elements, wanted.elements)};
        if (index->relation == wanted.relation && both.fits()) {
            *index = both;
            return true;
        }
    }
    indexes_ = lappend(indexes_, new (palloc(sizeof(ProposedIndex))) ProposedIndex(wanted));
    return true;
}

List* IndexProposal::statements() const {
    List* statements = NIL;
    for (const ProposedIndex* const index : pg::items<ProposedIndex>(indexes_))
        statements = list_concat(statements, statements_for(*index));
    return statements;
}

} // namespace plwah::advice
