#include "planner/table/stored_form.h"

extern "C" {
#include "utils/memutils.h"
}

namespace plwah::planner {

namespace {

bool has_inspection(Query* query) {
    return pg::any_node(reinterpret_cast<Node*>(query), [](Node* node) {
        return IsA(node, FuncExpr) && pg::shows_stored_form(castNode(FuncExpr, node)->funcid);
    });
}

// Searching the whole statement for each of its tables would make planning quadratic.
struct {
    const PlannerGlobal* statement = nullptr;
    bool has_inspection = false;
} last_search;

} // namespace

// The planner plans a copy of each subquery, so only the copy shows what it has inlined there.
bool inspects_stored_form(const PlannerInfo* root) {
    const PlannerInfo* top = root;
    while (top->parent_root != nullptr)
        top = top->parent_root;
    if (last_search.statement != root->glob) {
        // A later statement may get the same address.
        MemoryContext context = GetMemoryChunkContext(root->glob);
        auto* const forget = static_cast<MemoryContextCallback*>(
            MemoryContextAllocZero(context, sizeof(MemoryContextCallback)));
        forget->func = [](void* /*argument*/) { last_search = {}; };
        MemoryContextRegisterResetCallback(context, forget);
        last_search = {root->glob, has_inspection(top->parse)};
    }
    return last_search.has_inspection || (root != top && has_inspection(root->parse));
}

} // namespace plwah::planner
