// A model of change tracking, checked over all interleavings; see docs/internals/tracking.md.
//
// There is one row. An inserter commits or aborts it, and a writer deletes it and commits or
// aborts. Meanwhile the index becomes valid, settlers and a sealer run, VACUUM removes the row, the
// trigger goes off and on, and a reader takes a snapshot and counts. Each step of theirs is atomic.
#include <gtest/gtest.h>

#include <cstdint>
#include <string_view>
#include <unordered_set>
#include <vector>

namespace plwah::test {
namespace {

// Each can be taken out.
enum class Rule {
    none,
    reader_is_past_horizon,
    reader_checks_assumed_commit,
    reader_has_not_written,
    reader_checks_trigger_version,
    reader_reads_marks,
    reader_checks_vacuum_count,
    settler_reads_marks_before_heap,
    settler_leaves_running_unsettled,
    settler_checks_assumed_commit,
    settler_waits_for_valid_index,
    sealer_carries_marks
};

enum class Status : std::uint8_t { idle, running, committed, aborted };
enum class Known : std::uint8_t { nothing, visible, gone, unsettled };
enum class Mark : std::uint8_t { none, in_list, accounted_for };

bool has_ended(Status status) {
    return status >= Status::committed;
}

struct Snapshot {
    Status inserter = Status::idle;
    Status writer = Status::idle;
    std::uint8_t trigger = 0; // its version; it is off in version 1
};

struct Layer {
    Known row = Known::nothing;
    Snapshot horizon;
    bool assumes_writer = false;
};

struct Ledger {
    bool exists = false;
    std::uint8_t trigger = 0;
    Layer base;
    Layer recent;
};

struct State {
    Snapshot now{.inserter = Status::running};
    bool index_is_valid = false;
    bool is_deleted = false; // the writer has set xmax
    bool is_dead = false;    // in the dead set
    bool is_removed = false; // from the heap, whose page is then all-visible
    std::uint8_t vacuum_count = 0;
    Mark mark = Mark::none;
    Ledger ledger;

    struct {
        std::uint8_t step = 0;
        bool knows_index = false;
    } writer;
    struct {
        std::uint8_t runs = 0;
        std::uint8_t step = 0; // it has the claim unless this is 0
        bool is_writer = false;
        bool saw_mark = false;
        Snapshot snapshot;
        Known verdict = Known::nothing;
    } settler;
    struct {
        std::uint8_t step = 0;
        Snapshot snapshot;
        bool saw_dead = false;
        std::uint8_t vacuum_count = 0;
    } reader;

    bool is_wrong = false;

    std::string_view bytes() const { return {reinterpret_cast<const char*>(this), sizeof(*this)}; }
    bool operator==(const State& other) const { return bytes() == other.bytes(); }
};
static_assert(std::has_unique_object_representations_v<State>);

class Model {
  public:
    explicit Model(Rule left_out) : left_out_(left_out) {}

    // Returns whether some reader gets a wrong answer.
    bool explore() {
        go({});
        while (!waiting_.empty() && !is_wrong_) {
            const State state = waiting_.back();
            waiting_.pop_back();
            for (const auto actor :
                 {&Model::inserter, &Model::builder, &Model::writer, &Model::settler,
                  &Model::sealer, &Model::vacuum, &Model::owner, &Model::reader})
                (this->*actor)(state);
        }
        return is_wrong_;
    }

    // How often the ledger gave the answer, so that never trusting it cannot pass.
    int trusted(Known row) const { return trusted_[static_cast<int>(row)]; }

  private:
    static constexpr std::uint8_t max_settler_runs = 3;
    static constexpr std::uint8_t marked = 3; // the writer's step once its trigger has fired

    bool keeps(Rule rule) const { return rule != left_out_; }

    void go(const State& state) {
        is_wrong_ = is_wrong_ || state.is_wrong;
        if (seen_.insert(state).second)
            waiting_.push_back(state);
    }

    void end(State state, Status Snapshot::*transaction) {
        for (const Status outcome : {Status::committed, Status::aborted}) {
            state.now.*transaction = outcome;
            go(state);
        }
    }

    void inserter(State state) {
        if (state.now.inserter == Status::running)
            end(state, &Snapshot::inserter);
    }

    // A concurrent build waits for the writers that do not know of the index.
    void builder(State state) {
        state.index_is_valid = state.now.writer != Status::running || state.writer.knows_index;
        if (state.index_is_valid)
            go(state);
    }

    void writer(State state) {
        if (state.now.inserter != Status::committed || has_ended(state.now.writer) ||
            state.settler.is_writer)
            return;
        switch (state.writer.step++) {
        case 0:
            state.now.writer = Status::running;
            state.writer.knows_index = state.index_is_valid;
            return go(state);
        case 1:
            state.is_deleted = true;
            // It may count before its trigger fires, and must not see the row.
            state.is_wrong = state.index_is_valid && !keeps(Rule::reader_has_not_written) &&
                             consult(state, state.now) == Known::visible;
            return go(state);
        case 2:
            if (state.now.trigger != 1 && state.writer.knows_index)
                state.mark = Mark::in_list;
            return go(state);
        default:
            state.writer = {};
            end(state, &Snapshot::writer);
        }
    }

    // Changing the trigger waits for everyone who writes to the table or the index.
    void owner(State state) {
        if (state.now.writer != Status::running && state.settler.step == 0 &&
            ++state.now.trigger <= 2)
            go(state);
    }

    void settler(State state) {
        auto& own = state.settler;
        const bool marks_first = keeps(Rule::settler_reads_marks_before_heap);
        switch (own.step++) {
        case 0:
            if (own.runs++ == max_settler_runs || state.now.trigger == 1 ||
                (!state.index_is_valid && keeps(Rule::settler_waits_for_valid_index)))
                return;
            own.snapshot = state.now;
            go(state);
            own.is_writer = state.writer.step == marked; // as it commits
            return go(state);
        case 1:
        case 2:
            if ((own.step == 2) == marks_first)
                own.saw_mark = state.mark == Mark::in_list;
            else
                own.verdict = judge(state);
            return go(state);
        default:
            publish(state);
        }
    }

    Known judge(const State& state) const {
        const Snapshot& seen = state.settler.snapshot;
        if (state.is_removed)
            return Known::visible; // by the visibility map
        if (seen.inserter != Status::committed)
            return seen.inserter == Status::aborted ? Known::gone : Known::unsettled;
        if (!state.is_deleted || seen.writer == Status::aborted)
            return Known::visible;
        if (seen.writer == Status::committed || state.settler.is_writer)
            return Known::gone;
        return keeps(Rule::settler_leaves_running_unsettled) ? Known::unsettled : Known::visible;
    }

    void publish(State state) {
        const auto own = state.settler;
        state.settler = {.runs = own.runs, .snapshot = {}};
        Ledger& ledger = state.ledger;
        if (!ledger.exists || ledger.trigger != state.now.trigger)
            ledger = {true, state.now.trigger, {}, {}};
        const bool holds = !ledger.recent.assumes_writer ||
                           own.snapshot.writer == Status::committed ||
                           !keeps(Rule::settler_checks_assumed_commit);
        if (!holds)
            ledger.recent.row = Known::unsettled;
        if (own.saw_mark)
            state.mark = Mark::accounted_for;

        for (const bool folds : {false, holds}) {
            if (folds) {
                ledger.base = {on_top(ledger.base.row, ledger.recent.row), ledger.recent.horizon,
                               ledger.recent.assumes_writer};
                ledger.recent.row = Known::nothing;
            }
            State next = state;
            Layer& recent = next.ledger.recent;
            const Known old = on_top(ledger.base.row, recent.row);
            if (old != Known::gone && (own.saw_mark || old != Known::visible))
                recent.row = own.verdict;
            recent.horizon = own.snapshot;
            recent.assumes_writer = own.is_writer;
            go(next);
        }
    }

    static Known on_top(Known base, Known recent) {
        return base == Known::gone || recent == Known::nothing ? base : recent;
    }

    void sealer(State state) {
        if (state.settler.step != 0 || state.mark != Mark::in_list)
            return;
        state.mark = Mark::accounted_for;
        if (state.ledger.exists && keeps(Rule::sealer_carries_marks))
            state.ledger.recent.row = on_top(state.ledger.recent.row, Known::unsettled);
        go(state);
    }

    static bool is_invisible(const Snapshot& snapshot) {
        return snapshot.inserter != Status::committed || snapshot.writer == Status::committed;
    }

    void vacuum(State state) {
        const auto is_dead_to = [](const Snapshot& snapshot) {
            return has_ended(snapshot.inserter) && is_invisible(snapshot);
        };
        if (!is_dead_to(state.now) || (state.reader.step > 0 && !is_dead_to(state.reader.snapshot)))
            return;
        state.is_removed = state.vacuum_count > 0;
        state.vacuum_count = state.is_dead ? 1 : 0;
        state.is_dead = true;
        go(state);
    }

    // Whatever the ledger leaves open is looked up as in an untracked table, which is taken to be
    // right. The reader then starts again, with a new snapshot.
    void reader(State state) {
        auto& own = state.reader;
        if (!state.index_is_valid)
            return;
        if (own.step == 0) {
            own.snapshot = state.now;
        } else if (own.step == 1) {
            own.saw_dead = state.is_dead;
            own.vacuum_count = state.vacuum_count;
        } else {
            const bool applies = !own.saw_dead && (own.vacuum_count == state.vacuum_count ||
                                                   !keeps(Rule::reader_checks_vacuum_count));
            const Known row = applies ? consult(state, own.snapshot) : Known::nothing;
            ++trusted_[static_cast<int>(row)];
            state.is_wrong = row == (is_invisible(own.snapshot) ? Known::visible : Known::gone);
            own = {};
            return go(state);
        }
        ++own.step;
        go(state);
    }

    Known consult(const State& state, const Snapshot& snapshot) const {
        const Ledger& ledger = state.ledger;
        const bool has_trigger = keeps(Rule::reader_checks_trigger_version)
                                     ? snapshot.trigger == ledger.trigger
                                     : snapshot.trigger != 1;
        if (!ledger.exists || !has_trigger || !is_past(snapshot, ledger.base))
            return Known::nothing;
        const bool distrusts =
            ledger.recent.row != Known::nothing && !is_past(snapshot, ledger.recent);
        const Known row = on_top(ledger.base.row, distrusts ? Known::unsettled : ledger.recent.row);
        const bool is_marked = state.mark == Mark::in_list && keeps(Rule::reader_reads_marks);
        return is_marked ? on_top(row, Known::unsettled) : row;
    }

    bool is_past(const Snapshot& snapshot, const Layer& layer) const {
        const auto sees = [&](Status Snapshot::*transaction) {
            return has_ended(snapshot.*transaction) || !has_ended(layer.horizon.*transaction);
        };
        return ((sees(&Snapshot::inserter) && sees(&Snapshot::writer)) ||
                !keeps(Rule::reader_is_past_horizon)) &&
               (!layer.assumes_writer ||
                (keeps(Rule::reader_checks_assumed_commit) ? snapshot.writer == Status::committed
                                                           : has_ended(snapshot.writer)));
    }

    struct Hash {
        std::size_t operator()(const State& state) const {
            return std::hash<std::string_view>()(state.bytes());
        }
    };

    Rule left_out_;
    std::unordered_set<State, Hash> seen_;
    std::vector<State> waiting_;
    bool is_wrong_ = false;
    int trusted_[4] = {};
};

TEST(TrackingModel, GivesNoWrongAnswer) {
    Model model(Rule::none);
    EXPECT_FALSE(model.explore());
    EXPECT_GT(model.trusted(Known::visible), 0);
    EXPECT_GT(model.trusted(Known::gone), 0);
}

TEST(TrackingModel, NeedsEveryRule) {
    for (int rule = 1; rule <= static_cast<int>(Rule::sealer_carries_marks); ++rule)
        EXPECT_TRUE(Model(static_cast<Rule>(rule)).explore()) << "without rule " << rule;
}

} // namespace
} // namespace plwah::test
