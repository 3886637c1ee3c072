#include "pg/plan/statement.h"

#include "pg/list.h"

extern "C" {
#include "executor/executor.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/snapmgr.h"
}

namespace plwah::pg {

namespace {

// An error's position refers to the statement's text, and not to the query that passed it.
void point_into_statement(void* text) {
    if (const int position = geterrposition(); position > 0) {
        errposition(0);
        internalerrposition(position);
        internalerrquery(static_cast<const char*>(text));
    }
}

void check_plannable(Node* statement) {
    const char* name = CreateCommandName(statement);
    if (IsA(statement, SelectStmt)) {
        const SelectStmt* first = castNode(SelectStmt, statement);
        while (first->op != SETOP_NONE)
            first = first->larg;
        if (first->intoClause == nullptr)
            return;
        name = "SELECT INTO";
    } else if (IsA(statement, InsertStmt) || IsA(statement, UpdateStmt) ||
               IsA(statement, DeleteStmt) || IsA(statement, MergeStmt)) {
        return;
    }
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg("cannot plan %s", name),
            errhint("Pass a SELECT, INSERT, UPDATE, DELETE or MERGE statement."));
}

} // namespace

Statement parse_statement(const char* text) {
    ErrorContextCallback callback{error_context_stack, point_into_statement, pstrdup(text)};
    error_context_stack = &callback;

    List* const parsed = pg_parse_query(text);
    if (list_length(parsed) != 1)
        ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
                errmsg("expected one statement, but found %d", list_length(parsed)));
    RawStmt* const raw = linitial_node(RawStmt, parsed);
    check_plannable(raw->stmt);

    Statement statement{.text = text};
    for (Query* const query : items<Query>(pg_analyze_and_rewrite_varparams(
             raw, text, &statement.parameter_types, &statement.parameters, nullptr)))
        if (query->commandType != CMD_UTILITY)
            statement.queries = lappend(statement.queries, query);

    error_context_stack = callback.previous;
    return statement;
}

void check_plan_privileges(const Statement& statement, PlannedStmt* plan) {
    int flags = EXEC_FLAG_EXPLAIN_ONLY;
#if PG_VERSION_NUM >= 160000
    flags |= EXEC_FLAG_EXPLAIN_GENERIC;
#endif
    // PostgreSQL 15 has no such flag, and asks for the parameters in order to prune partitions.
    ParamListInfo nulls = makeParamList(statement.parameters);
    for (int number = 0; number < statement.parameters; ++number)
        nulls->params[number] = {0, true, 0, statement.parameter_types[number]};

    QueryDesc* const query = CreateQueryDesc(plan, statement.text, GetActiveSnapshot(),
                                             InvalidSnapshot, None_Receiver, nulls, nullptr, 0);
    ExecutorStart(query, flags);
    ExecutorEnd(query);
    FreeQueryDesc(query);
}

int disabled_nodes([[maybe_unused]] const PlannedStmt* statement) {
    int count = 0;
#if PG_VERSION_NUM >= 180000
    for (const Plan* const plan :
         items<Plan>(lappend(list_copy(statement->subplans), statement->planTree)))
        count += plan != nullptr ? plan->disabled_nodes : 0;
#endif
    return count;
}

} // namespace plwah::pg
