// The fields that a node with sources adds to EXPLAIN.
#pragma once

#include "executor/build_sides.h"

namespace plwah::executor {

// It has no destructor and may ereport.
class SourceExplainer {
  public:
    SourceExplainer(const NodeState& node, List* ancestors, ExplainState* explain);

    // The first so many of custom_scan_tlist.
    void show_outputs(const char* label, std::size_t count) const;

    // The sources, the joins and the counters.
    void show(const Sources& sources) const;

  private:
    void show_sources(const Bitmapset* remaining) const;
    void show_source(List* source) const;
    void show_join(const Sources& sources, int number) const;
    void show_clauses(const char* label, List* clauses) const;
    Expr* renumbered(Expr* planned) const;
    char* text_of(Expr* expression) const;

    const NodeState& node_;
    CustomScan* plan_;
    ExplainState* explain_;
    List* context_;
};

} // namespace plwah::executor
