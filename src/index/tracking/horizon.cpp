#include "index/tracking/horizon.h"

extern "C" {
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/pg_trigger.h"
#include "storage/procarray.h"
#include "utils/builtins.h"
#include "utils/snapmgr.h"
#include "utils/xid8.h"
}

namespace plwah {

namespace {

// A snapshot's ids are less than half a cycle behind the next.
std::uint64_t with_epoch(TransactionId xid) {
    const FullTransactionId next = ReadNextFullTransactionId();
    Assert(TransactionIdIsNormal(xid));
    Assert(TransactionIdPrecedesOrEquals(xid, XidFromFullTransactionId(next)));
    return U64FromFullTransactionId(next) - (XidFromFullTransactionId(next) - xid);
}

// Every top-level transaction before xmax that is running, whether or not the snapshot has
// overflowed. A standby cannot tell transactions from subtransactions, and lists both as the
// latter.
std::span<const TransactionId> running_in(Snapshot snapshot) {
    return snapshot->takenDuringRecovery ? std::span(snapshot->subxip, snapshot->subxcnt)
                                         : std::span(snapshot->xip, snapshot->xcnt);
}

// A copy of an overflowed snapshot keeps subxcnt, but not the array that it counts.
std::span<const TransactionId> known_subtransactions(Snapshot snapshot) {
    return {snapshot->subxip,
            static_cast<std::size_t>(snapshot->suboverflowed ? 0 : snapshot->subxcnt)};
}

// pg_xact_status is used because it keeps the commit log from being truncated meanwhile, and gives
// NULL if it has been.
bool is_known_to_have_committed(std::uint64_t xid) {
    LOCAL_FCINFO(call, 1);
    InitFunctionCallInfoData(*call, nullptr, 1, InvalidOid, nullptr, nullptr);
    call->args[0] = {FullTransactionIdGetDatum(FullTransactionIdFromU64(xid)), false};
    const Datum status = pg_xact_status(call);
    return !call->isnull && strcmp(TextDatumGetCString(status), "committed") == 0;
}

bool sees_assumed_commit(Snapshot snapshot, const Horizon& horizon) {
    if (horizon.assumed == 0)
        return true;
    const std::uint64_t xmin = with_epoch(snapshot->xmin);
    const bool has_ended =
        horizon.assumed < xmin ||
        (horizon.assumed < with_epoch(snapshot->xmax) &&
         !XidInMVCCSnapshot(static_cast<TransactionId>(horizon.assumed), snapshot));
    return has_ended && (!horizon.is_conditional() || is_known_to_have_committed(horizon.assumed));
}

} // namespace

// pg_trigger has no catalog cache, so a snapshot for it is never one that was taken earlier.
FreshSnapshot::FreshSnapshot()
    : snapshot_(pg::call([] { return RegisterSnapshot(GetCatalogSnapshot(TriggerRelationId)); })) {}

FreshSnapshot::~FreshSnapshot() {
    if (!pg::error_in_flight())
        pg::release([&] { UnregisterSnapshot(snapshot_); });
}

Horizon horizon_of(Snapshot snapshot, bool assumes_commit) {
    Assert(snapshot->snapshot_type == SNAPSHOT_MVCC && !snapshot->takenDuringRecovery);
    Horizon horizon{.end = with_epoch(snapshot->xmax)};
    // The oldest are kept, since those are the ones that readers would wait longest for.
    const auto add_running = [&](std::span<const TransactionId> xids) {
        TransactionId* const begin = horizon.running.data() + horizon.running_count;
        horizon.running_count +=
            std::partial_sort_copy(xids.begin(), xids.end(), begin,
                                   horizon.running.data() + Horizon::max_running,
                                   TransactionIdPrecedes) -
            begin;
    };
    // A snapshot leaves out its own transaction.
    const TransactionId own = GetTopTransactionIdIfAny();
    if (assumes_commit)
        horizon.assumed = with_epoch(own);
    else if (TransactionIdIsValid(own))
        add_running(std::span(&own, 1));
    add_running(running_in(snapshot));
    // Only for readers on a standby, who must wait for a subtransaction that is not listed.
    add_running(known_subtransactions(snapshot));
    return horizon;
}

// A subtransaction ends for other sessions when its top-level transaction does, so it is enough to
// compare those, and pg_subtrans is not needed.
bool is_past(Snapshot snapshot, const Horizon& horizon) {
    if (snapshot->snapshot_type != SNAPSHOT_MVCC || with_epoch(snapshot->xmax) < horizon.end)
        return false;
    if (with_epoch(snapshot->xmin) < horizon.end) {
        const auto end = static_cast<TransactionId>(horizon.end);
        const auto running = std::span(horizon.running).first(horizon.running_count);
        for (const TransactionId xid : running_in(snapshot))
            if (TransactionIdPrecedes(xid, end) && std::ranges::count(running, xid) == 0)
                return false;
    }
    return sees_assumed_commit(snapshot, horizon);
}

Assumption check_assumption(Snapshot snapshot, const Horizon& horizon) {
    if (!horizon.is_conditional())
        return Assumption::holds;
    if (horizon.assumed == U64FromFullTransactionId(GetTopFullTransactionIdIfAny()))
        return Assumption::is_own;
    return sees_assumed_commit(snapshot, horizon) ? Assumption::holds : Assumption::fails;
}

bool is_assumption_open(const Horizon& horizon) {
    const int backend = horizon.is_conditional()
                            ? BackendXidGetPid(static_cast<TransactionId>(horizon.assumed))
                            : 0;
    return backend != 0 && backend != MyProcPid;
}

} // namespace plwah
