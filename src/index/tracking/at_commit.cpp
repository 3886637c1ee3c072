#include "index/tracking/at_commit.h"

#include "index/tracking/settle.h"
#include "pg/list.h"
#include "pg/memory.h"
#include "pg/test_point.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
}

namespace plwah {

namespace {

// A transaction that has filled a page may owe this little of it. One that has filled more has made
// changes that are worth settling, on at most so many heap pages for each.
constexpr double backlog_pages_for_one_page = 256;
constexpr double backlog_pages_for_each_page = 2.0 * page_capacity / sizeof(RecordHeader);

// It waits for other settlers about as long as it took to write its rows.
constexpr double milliseconds_for_each_page = 2;

struct DueIndex {
    Oid index;
    Oid table;
    double pages; // that the transaction has added to its pending list
};

// In TopTransactionContext. A subtransaction that aborts leaves its items, which cost only time.
List* due_indexes = NIL;

void add_due_pages(const IndexFile& index, double pages) {
    const Oid id = RelationGetRelid(index.relation());
    for (DueIndex* const due : pg::items<DueIndex>(due_indexes)) {
        if (due->index == id) {
            due->pages += pages;
            return;
        }
    }
    const pg::InContext lasting(TopTransactionContext);
    pg::call([&] {
        due_indexes = lappend(due_indexes, new (palloc(sizeof(DueIndex))) DueIndex{
                                               id, index.relation()->rd_index->indrelid, pages});
    });
}

// The transaction may have dropped the relation, or lost its lock with a subtransaction. Waiting
// for one now could make a commit fail in a deadlock. May ereport.
Relation open_if_free(Oid relation) {
    return ConditionalLockRelationOid(relation, RowExclusiveLock)
               ? try_relation_open(relation, NoLock)
               : nullptr;
}

Settling settling_for(const DueIndex& due) {
    if (due.pages <= 1)
        return {.is_thorough = false, .patience = 0, .backlog_pages = backlog_pages_for_one_page};
    return {.patience = due.pages * milliseconds_for_each_page,
            .backlog_pages = due.pages * backlog_pages_for_each_page};
}

// May ereport.
void settle_due(const DueIndex& due) {
    Relation table = open_if_free(due.table);
    if (table == nullptr)
        return;
    if (Relation relation = open_if_free(due.index)) {
        pg::entry([&] {
            const pg::ScratchContext scratch("plwah commit");
            const IndexFile index(relation);
            try {
                index.checked([&] { settle(index, table, settling_for(due)); });
            } catch (const pg::OutOfSpace&) { // NOLINT(bugprone-empty-catch): queries are slower
            }
            pg::test_point("settled-at-commit");
        });
        relation_close(relation, NoLock);
    }
    relation_close(table, NoLock);
}

// Deferred triggers have fired by the first two events, and an ERROR still aborts the transaction.
void on_transaction_event(XactEvent event, void* /*argument*/) {
    const List* const due = std::exchange(due_indexes, NIL);
    if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
        for (const DueIndex* const index : pg::items<DueIndex>(due))
            settle_due(*index);
}

} // namespace

void install_commit_callback() {
    RegisterXactCallback(on_transaction_event, nullptr);
}

void note_pending_page(const IndexFile& index) {
    add_due_pages(index, 1);
}

void settle_all_at_commit(const IndexFile& index) {
    add_due_pages(index, INFINITY);
}

} // namespace plwah
