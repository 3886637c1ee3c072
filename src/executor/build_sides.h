// The build sides of a node's joins, and the child plans that give their rows.
#pragma once

#include "pg/plan/planning.h"
#include "query/join/build_side.h"

namespace plwah::executor {

// Part of the node's state, which starts out zeroed.
class BuildSides {
  public:
    // These three may ereport. The plans become the first of the node's children.
    void begin(CustomScanState& node, std::span<const Join> joins, int flags);
    void rescan(Bitmapset* changed_parameters);
    void end();

    // Returns false as soon as one is empty that every row needs a match in.
    bool load();

    // Each is null until it is loaded, and is kept for as long as its plan would give the same.
    std::span<BuildSide* const> all() const { return sides_; }

  private:
    struct Child {
        const Join* join;
        PlanState* plan;
        MemoryContext context;
    };

    static BuildSide* load(const Child& child);
    void drop(std::size_t join);

    Child* children_;
    std::span<BuildSide*> sides_;
};

} // namespace plwah::executor
