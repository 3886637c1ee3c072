// Joining one row at a time to the sides by look-up, for a node that returns the joined rows.
//
// Unlike a BatchJoin it computes nothing ahead, so a query that stops early raises no error for a
// row that it never asked for.
#pragma once

#include "query/functions/row_function.h"
#include "query/join/build_side.h"

namespace plwah {

// Its methods may ereport, but for the constructor.
class RowJoin {
  public:
    // `conditions` are those of the source's own rows, and `outputs` the trees of a joined row.
    RowJoin(std::span<Side* const> sides, std::size_t columns, List* conditions, List* outputs,
            ExprContext* context);

    // The caller sets the source's own columns, and then starts on their row.
    NullableDatum& column(std::size_t number) { return columns_[number]; }
    void start();

    // Makes the next joined row, whose values may lie in the current context.
    bool next(Datum* values, bool* nulls);

  private:
    struct Stage {
        Side& side;
        Vector<RowFunction> probes;
        Vector<RowFunction> match_conditions;
        Vector<RowFunction> conditions;
        Match upcoming = no_match;
        bool is_unmatched = false; // so far, and the join keeps such a row
    };

    void look_up(Stage& stage);
    bool advance(Stage& stage);
    void take_columns(const Side& side, Match match);
    bool passes(std::span<RowFunction> conditions);
    NullableDatum evaluate(RowFunction& function);

    Vector<NullableDatum> columns_;
    Vector<RowFunction> conditions_;
    Vector<RowFunction> outputs_;
    Vector<Stage> stages_;
    std::size_t open_stages_ = 0; // these have looked up the row so far
    Vector<Datum> probe_;
    pg::Context scratch_{"plwah join"};
};

} // namespace plwah
