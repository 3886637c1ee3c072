// What the nodes with sources have in common at run time: the tables that pruning leaves, and the
// sides of the joins. See planner/source/node.h.
#pragma once

#include "executor/node_state.h"
#include "executor/pruner.h"
#include "query/join/build_side.h"

namespace plwah::executor {

// The node calls few of the query's functions, but whoever may not call them may not have its
// results either. May ereport.
bool check_functions(Node* expression);

// Part of the node's state, which starts out zeroed.
class Sources {
  public:
    // One that is to be read.
    struct Selected {
        const List* planned;
        int position; // among the node's tables and indexes
    };

    // These three may ereport. The node gets the table and the index of each source that remains.
    void begin(NodeState& node, EState* executor, int flags);
    void rescan(NodeState& node);
    void end(NodeState& node);

    const Bitmapset* remaining() const { return pruner_.remaining(); }
    bool prunes() const { return pruner_.has_append(); }

    // For each scan. It runs the sides, unless it is already clear that there are no rows.
    Vector<Selected> select(NodeState& node);
    std::span<Side* const> sides() const { return sides_; }

  private:
    bool load_sides(NodeState& node);
    void load_side(NodeState& node, std::size_t join);
    void drop_side(std::size_t join);

    SourcePruner pruner_;
    std::span<Side*> sides_; // null until loaded, and kept for as long as their plans give the same
    MemoryContext* side_contexts_;
};

} // namespace plwah::executor
