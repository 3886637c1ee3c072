// plwah_why_not and plwah_propose_index. Nothing here has a destructor, so it calls PostgreSQL
// directly.
#include "advice/diagnosis.h"
#include "advice/index_proposal.h"
#include "pg/function.h"
#include "pg/list.h"
#include "pg/plan/statement.h"
#include "pg/version.h"

extern "C" {
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"
}

namespace plwah {

namespace {

using advice::TracedPlan;
using planner::TableUse;

// Plans a statement, and calls `visit` for each table in it if the caller could EXPLAIN it.
template <typename Visit>
void for_each_table_use(const char* text, Visit&& visit) {
    const pg::Statement statement = pg::parse_statement(text);
    for (Query* const query : pg::items<Query>(statement.queries)) {
        const TracedPlan traced(query, text);
        pg::check_plan_privileges(statement, traced.plan());
        for (const TableUse* const use : pg::items<TableUse>(traced.trace().table_uses())) {
            CHECK_FOR_INTERRUPTS();
            visit(traced, *use);
        }
    }
}

void add_finding_row(const ReturnSetInfo& result, Oid table, const advice::Finding& finding) {
    const auto text_or_null = [](const char* text) {
        return text != nullptr ? CStringGetTextDatum(text) : Datum{0};
    };
    Datum values[] = {ObjectIdGetDatum(table), CStringGetTextDatum(finding.node),
                      BoolGetDatum(finding.used), text_or_null(finding.reason),
                      text_or_null(finding.hint)};
    bool nulls[] = {false, false, false, finding.reason == nullptr, finding.hint == nullptr};
    tuplestore_putvalues(result.setResult, result.setDesc, values, nulls);
}

void propose_for(advice::IndexProposal& proposal, const char* text) {
    for_each_table_use(text, [&](const TracedPlan& /*traced*/, const TableUse& use) {
        if (!proposal.add(use))
            ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
                    errmsg("a query needs more columns of table \"%s\" than the %d of an index",
                           get_rel_name(use.relation()), INDEX_MAX_KEYS),
                    errdetail("The query is: %s", text));
    });
}

} // namespace

PLWAH_FUNCTION(plwah_why_not) {
    pg::begin_result_set(fcinfo);
    const auto& result = *reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo);
    for_each_table_use(
        text_to_cstring(PG_GETARG_TEXT_PP(0)), [&](const TracedPlan& traced, const TableUse& use) {
            for (const auto* const finding : pg::items<advice::Finding>(diagnose(traced, use)))
                add_finding_row(result, use.relation(), *finding);
        });
    PG_RETURN_VOID();
}

PLWAH_FUNCTION(plwah_propose_index) {
    FuncCallContext* call = nullptr;
    if (SRF_IS_FIRSTCALL()) {
        advice::IndexProposal proposal;
        ArrayIterator queries = array_create_iterator(PG_GETARG_ARRAYTYPE_P(0), 0, nullptr);
        for (NullableDatum query{}; array_iterate(queries, &query.value, &query.isnull);) {
            if (query.isnull)
                ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                        errmsg("a query must not be null"));
            propose_for(proposal, TextDatumGetCString(query.value));
        }
        call = SRF_FIRSTCALL_INIT();
        MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
        call->user_fctx = proposal.statements();
        MemoryContextSwitchTo(caller);
    }
    call = SRF_PERCALL_SETUP();
    const auto* const statements = static_cast<List*>(call->user_fctx);
    const auto next = static_cast<int>(call->call_cntr);
    if (next == list_length(statements))
        SRF_RETURN_DONE(call);
    SRF_RETURN_NEXT(call, CStringGetTextDatum(static_cast<char*>(list_nth(statements, next))));
}

} // namespace plwah
