// Remembers a function of a column whose codes are too many for an array, as runs of codes over
// which it has one value.
//
// The function is only ever computed for active rows. Each of those makes a run of its own code,
// and two neighbouring runs become one if a StepFunction proves that nothing differs between them.
// So the runs grow towards the function's boundaries, and soon hold nearly every row.
#pragma once

#include "query/functions/row_function.h"
#include "query/functions/step_function.h"
#include "query/vector/batch.h"

namespace plwah {

// How many runs a cache may have, by work_mem.
std::size_t max_cached_runs();

class RunCache {
  public:
    // With steps, the column has to have direct codes.
    RunCache(Batch& batch, Column& column, RowFunction& function,
             const std::optional<StepFunction>& steps, ExprContext* context);

    // The values are good until the next call. Returns false, and does nothing, once the runs have
    // proved too short to pay for themselves.
    bool fill(const Code* codes, ActiveRows rows, Values& out);

  private:
    using Places = std::span<std::uint16_t>; // of rows in the batch

    // A limit's readings over a run.
    struct Clock {
        std::int64_t first_time;
        std::int64_t last_time;
        std::int64_t offset;
    };

    struct Run {
        Code last;
        NullableDatum result;
        NullableDatum step; // NULL if it joins no other
    };

    struct Limit {
        StepFunction::Limit rule;
        RowFunction time;
        std::optional<RowFunction> other;
    };

    Places look_up(const Code* codes, Places rows, Values& out) const;
    void learn(Code code);
    Run sample(NullableDatum value, Clock* clocks);
    void check_zones();
    static bool read_clock(Limit& limit, NullableDatum value, Clock& clock);
    bool try_join(std::size_t left, std::size_t right);
    std::size_t runs_up_to(Code code) const;
    void keep(Run& run);
    void clear();

    Batch& batch_;
    Column& column_;
    Oid column_type_ = InvalidOid;
    RowFunction& function_;
    std::optional<RowFunction> step_;
    bool step_is_result_ = false;
    Vector<Limit> limits_;
    Vector<RowFunction> unchecked_zones_;
    bool has_regular_zones_ = true;
    pg::Owned<Values> decoded_ = pg::make<Values>();

    // The first code of each run, ascending, and beside it the run's number.
    Vector<Code> firsts_;
    Vector<std::uint32_t> numbers_;
    Vector<Run> runs_;     // by number
    Vector<Clock> clocks_; // by number and limit
    pg::Context copies_{"plwah values by run"};
    std::size_t rows_seen_ = 0;
    std::size_t samples_ = 0;
};

} // namespace plwah
