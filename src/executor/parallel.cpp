#include "executor/parallel.h"

#include "index/tracking/trigger.h"
#include "pg/memory.h"
#include "pg/test_point.h"

extern "C" {
#include "access/parallel.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "storage/predicate.h"
#include "storage/spin.h"
}

namespace plwah::executor {

// Followed by the offset of each table's SharedWork, and then by those.
struct SharedState {
    slock_t lock;
    Counters of_workers;
    // A worker prunes by itself, and with a function that is not as stable as it claims could be
    // left with other tables than the leader.
    uint32 tables_hash;

    static std::size_t header_size(std::size_t tables) {
        return MAXALIGN(sizeof(SharedState)) + tables * sizeof(std::size_t);
    }
    std::size_t& offset(std::size_t table) {
        return *reinterpret_cast<std::size_t*>(reinterpret_cast<char*>(this) + header_size(table));
    }
    SharedWork* work(std::size_t table) {
        return reinterpret_cast<SharedWork*>(reinterpret_cast<char*>(this) + offset(table));
    }
};

namespace {

NodeState& node_of(CustomScanState* scan) {
    return *reinterpret_cast<NodeState*>(scan);
}

} // namespace

SharedWork* shared_work(const NodeState& node, std::size_t position) {
    return node.shared != nullptr ? node.shared->work(position) : nullptr;
}

Size estimate_shared_state(CustomScanState* scan, ParallelContext* /*context*/) {
    NodeState& node = node_of(scan);
    Size size = SharedState::header_size(node.tables.size());
    node.manifests = NIL;
    for (const OpenTable& table : node.tables) {
        // A writer that comes after the manifest has been read must find the lock, although the
        // node itself may not start until much later.
        PredicateLockRelation(table.index, node.snapshot());
        // The query's memory context takes it along.
        Manifest* const manifest = pg::entry(
            [&] { return pg::make<Manifest>(read_manifest(IndexFile(table.index))).release(); });
        node.manifests = lappend(node.manifests, manifest);
        size += SharedWork::size_for(manifest->segments.size());
    }
    pg::entry([] { pg::test_point("manifest-shared"); });
    return size;
}

void initialize_shared_state(CustomScanState* scan, ParallelContext* context, void* memory,
                             RangeSize range_size) {
    NodeState& node = node_of(scan);
    node.shared = new (memory) SharedState{};
    SpinLockInit(&node.shared->lock);
    node.shared->tables_hash = bms_hash_value(node.pruner.remaining());

    const int processes = context->nworkers + (parallel_leader_participation ? 1 : 0);
    std::size_t offset = SharedState::header_size(node.tables.size());
    for (std::size_t table = 0; table < node.tables.size(); ++table) {
        const auto& manifest =
            *static_cast<Manifest*>(list_nth(node.manifests, static_cast<int>(table)));
        Relation relation = node.tables[table].table;
        const BlockNumber blocks = RelationGetNumberOfBlocks(relation);
        node.shared->offset(table) = offset;
        new (node.shared->work(table))
            SharedWork(manifest, blocks, range_size(manifest, blocks, std::max(processes, 1)),
                       has_changed_table(relation));
        offset += SharedWork::size_for(manifest.segments.size());
    }
}

void reinitialize_shared_state(CustomScanState* scan, ParallelContext* /*context*/, void* memory) {
    NodeState& node = node_of(scan);
    node.shared = static_cast<SharedState*>(memory);
    for (std::size_t table = 0; table < node.tables.size(); ++table)
        node.shared->work(table)->start_again();
}

void attach_shared_state(CustomScanState* scan, shm_toc* /*toc*/, void* memory) {
    NodeState& node = node_of(scan);
    auto* const shared = static_cast<SharedState*>(memory);
    if (shared->tables_hash != bms_hash_value(node.pruner.remaining()))
        ereport(
            ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("a parallel worker pruned other partitions than its leader"),
            errhint("A function in the condition may be wrongly marked STABLE or PARALLEL SAFE."));
    node.shared = shared;
}

void detach_shared_state(CustomScanState* scan) {
    NodeState& node = node_of(scan);
    report_counters(node);
    if (node.shared != nullptr && !IsParallelWorker()) {
        SpinLockAcquire(&node.shared->lock);
        node.counters.add(node.shared->of_workers);
        SpinLockRelease(&node.shared->lock);
    }
    node.shared = nullptr;
}

void report_counters(NodeState& node) {
    if (node.shared == nullptr || !IsParallelWorker())
        return;
    SpinLockAcquire(&node.shared->lock);
    node.shared->of_workers.add(std::exchange(node.counters, {}));
    SpinLockRelease(&node.shared->lock);
}

} // namespace plwah::executor
