#include "query/join/probe.h"

#include "pg/list.h"

namespace plwah {

namespace {

using Matches = std::array<Match, batch_rows>;

Vector<pg::Owned<Expression>> compile_each(List* trees, Batch& batch, ExprContext* context) {
    Vector<pg::Owned<Expression>> compiled;
    for (Expr* const tree : pg::items<Expr>(trees))
        compiled.push_back(compile_expression(tree, batch, context));
    return compiled;
}

// The places ascend, so `to` may be `from`.
template <typename T>
void pick(const T* from, std::span<const std::uint16_t> places, T* to) {
    for (const std::uint16_t place : places)
        *to++ = from[place];
}

} // namespace

// The rows as they reached a stage that goes in rounds.
struct BatchJoin::SavedRows {
    std::array<Row, batch_rows> rows;
    std::array<Row, batch_rows> weights;
    Vector<Matches> matches; // by stage
};

struct BatchJoin::Stage {
    Side& side;
    Vector<pg::Owned<Expression>> probes;
    Conjunction match_conditions;
    Conjunction conditions;
    pg::Owned<CodeCache> matches_by_code{};
    pg::Owned<Values> cached{};
    pg::Owned<SavedRows> saved{};
    Matches matches{};

    const Join& join() const { return side.join(); }
};

class BatchJoin::JoinedColumn final : public Column {
  public:
    JoinedColumn(const BatchJoin& owner, const Stage& stage, std::size_t position)
        : owner_(owner), stage_(stage), column_(stage.side.column(position)) {}

    Code greatest_code() const override { return column_.greatest_code(); }
    bool may_have_nulls() const override {
        return column_.has_nulls() || stage_.join().keeps_unmatched();
    }
    bool is_ordered() const override { return false; }

    // The rows are a slice of the owner's.
    void read(std::span<const Row> rows, Code* codes) override {
        const std::size_t begin = rows.data() - owner_.rows_.data();
        Assert(begin + rows.size() <= owner_.rows_.size());
        for (std::size_t row = 0; row < rows.size(); ++row)
            codes[row] = column_.code_of(stage_.matches[begin + row]);
    }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row)
            out.set(row, column_.value_of(codes[row]));
    }

  private:
    const BatchJoin& owner_;
    const Stage& stage_;
    const SideColumn& column_;
};

BatchJoin::BatchJoin(std::span<Side* const> sides, JoinMask finished, Batch& batch,
                     ExprContext* context)
    : batch_(batch) {
    for (std::size_t at = 0; at < sides.size(); ++at) {
        const Join& join = sides[at]->join();
        if ((finished >> at & 1) == 0)
            stages_.push_back(
                pg::make<Stage>(Stage{*sides[at], compile_each(join.probes, batch, context),
                                      Conjunction(join.match_conditions, batch, context),
                                      Conjunction(join.conditions, batch, context)}));
    }
}

BatchJoin::~BatchJoin() = default;

pg::Owned<Column> BatchJoin::open(int column) const {
    for (const pg::Owned<Stage>& stage : stages_) {
        const std::span<const int> columns = stage->join().columns;
        if (const auto found = std::ranges::find(columns, column); found != columns.end())
            return pg::make<JoinedColumn>(*this, *stage, found - columns.begin());
    }
    PLWAH_ERROR(errmsg_internal("column %d is in no side of a join", column));
}

void BatchJoin::run(std::span<Row> rows, Row* weights, const Visit& visit) {
    rows_ = rows;
    weights_ = weights;
    visit_ = &visit;
    run_from(0);
}

void BatchJoin::run_from(std::size_t level) {
    for (; level < stages_.size(); ++level) {
        Stage& stage = *stages_[level];
        look_up(stage);
        if (!stage.side.is_unique() || !stage.match_conditions.empty())
            return run_in_rounds(level);

        // Of the three kinds of answer, the two that are no row lie at the ends of the range.
        const Match least = stage.join().keeps_unmatched() ? no_match : no_match + 1;
        const Match width = stage.join().kind == JoinKind::anti ? 0 : in_other_batch - 1 - least;
        const Match* const matches = stage.matches.data();
        Flags flags;
        keep(level, ActiveRows{rows_.size()}.where(
                        flags, [=](std::size_t row) { return matches[row] - least <= width; }));
        if (!apply_conditions(level))
            return;
    }
    (*visit_)(weights_);
}

void BatchJoin::run_in_rounds(std::size_t level) {
    Stage& stage = *stages_[level];
    const Join& join = stage.join();
    const std::size_t size = rows_.size();
    save(level);
    Matches& upcoming = stage.saved->matches[level];

    Flags is_unmatched;
    std::array<std::uint16_t, batch_rows> places;
    std::size_t count = 0;
    for (std::size_t row = 0; row < size; ++row) {
        is_unmatched[row] = static_cast<std::uint8_t>(upcoming[row] != in_other_batch);
        if (upcoming[row] != no_match && upcoming[row] != in_other_batch)
            places[count++] = row;
    }
    while (count > 0) {
        const std::span<const std::uint16_t> round(places.data(), std::exchange(count, 0));
        restore(level, round);
        Flags flags;
        const ActiveRows matching = stage.match_conditions.passing(flags);
        for (std::size_t at = 0; at < round.size(); ++at) {
            const std::uint16_t row = round[at];
            is_unmatched[row] &= static_cast<std::uint8_t>(!matching.has(at));
            upcoming[row] = stage.side.keys().next_with_key(upcoming[row]);
            if (upcoming[row] != no_match && !(join.needs_one_match() && matching.has(at)))
                places[count++] = row;
        }
        if (join.kind == JoinKind::anti)
            continue;
        keep(level, matching);
        if (apply_conditions(level))
            run_from(level + 1);
    }

    if (!join.keeps_unmatched())
        return;
    ActiveRows{size, is_unmatched.data()}.for_each([&](std::size_t row) { places[count++] = row; });
    // A row that has matched nothing has been through all its matches.
    restore(level, std::span(places).first(count));
    if (apply_conditions(level))
        run_from(level + 1);
}

void BatchJoin::look_up(Stage& stage) {
    batch_.in_slices([&](std::size_t begin) {
        const std::span<Match> matches = std::span(stage.matches).subspan(begin, batch_.size());
        if (stage.side.has_one_integer_key())
            stage.side.find_integers(stage.probes.front()->evaluate({matches.size()}), matches);
        else
            look_up_values(stage, matches);
    });
}

// A search among sorted keys is slow, so it is made once for each code of a column.
void BatchJoin::look_up_values(Stage& stage, std::span<Match> matches) {
    const ActiveRows all{matches.size()};
    Vector<const Values*> values;
    Vector<Datum> probe(stage.probes.size());
    const auto find = [&](std::size_t row) {
        CHECK_FOR_INTERRUPTS();
        while (values.size() < probe.size())
            values.push_back(&stage.probes[values.size()]->evaluate(all));
        for (std::size_t at = 0; at < probe.size(); ++at) {
            if (values[at]->is_null(row))
                return stage.side.find(nullptr);
            probe[at] = values[at]->datum(row);
        }
        return stage.side.find(probe.data());
    };

    const int column = probe.size() == 1 ? column_of(linitial(stage.join().probes)) : no_column;
    if (column == no_column)
        return pg::call([&] { all.for_each([&](std::size_t row) { matches[row] = find(row); }); });
    if (!stage.matches_by_code) {
        const pg::InContext lasting(batch_.source_context());
        stage.matches_by_code =
            pg::make<CodeCache>(batch_.column(column).greatest_code(), batch_.expected_rows(),
                                TypeStorage{sizeof(Datum), true});
        stage.cached = pg::make<Values>();
    }
    stage.matches_by_code->fill(
        batch_.codes(column), all,
        [&](std::size_t row) {
            return NullableDatum{find(row), false};
        },
        *stage.cached);
    std::copy_n(stage.cached->lanes.begin(), all.size, matches.begin());
}

// Returns whether any rows are left.
bool BatchJoin::apply_conditions(std::size_t level) {
    Flags flags;
    if (!rows_.empty())
        keep(level, stages_[level]->conditions.passing(flags));
    return !rows_.empty();
}

void BatchJoin::keep(std::size_t level, ActiveRows rows) {
    if (rows.flags == nullptr || memchr(rows.flags, 0, rows.size) == nullptr)
        return;
    std::array<std::uint16_t, batch_rows> listed;
    std::size_t count = 0;
    for (std::size_t row = 0; row < rows.size; ++row) {
        listed[count] = static_cast<std::uint16_t>(row);
        count += rows.flags[row];
    }
    const std::span<const std::uint16_t> places(listed.data(), count);
    pick(rows_.data(), places, rows_.data());
    if (weights_ != nullptr)
        pick(weights_, places, weights_);
    for (const pg::Owned<Stage>& stage : std::span(stages_).first(level + 1))
        if (!stage->join().columns.empty())
            pick(stage->matches.data(), places, stage->matches.data());
    rows_ = rows_.first(count);
    batch_.start(rows_);
}

void BatchJoin::save(std::size_t level) {
    pg::Owned<SavedRows>& saved = stages_[level]->saved;
    if (!saved) {
        const pg::InContext lasting(batch_.source_context());
        saved = pg::make<SavedRows>();
        saved->matches.resize(level + 1);
    }
    std::ranges::copy(rows_, saved->rows.begin());
    if (weights_ != nullptr)
        std::copy_n(weights_, rows_.size(), saved->weights.begin());
    for (std::size_t at = 0; at <= level; ++at)
        std::copy_n(stages_[at]->matches.begin(), rows_.size(), saved->matches[at].begin());
}

// Starts the batch with some of the rows that a stage has saved.
void BatchJoin::restore(std::size_t level, std::span<const std::uint16_t> places) {
    const SavedRows& saved = *stages_[level]->saved;
    rows_ = {rows_.data(), places.size()};
    pick(saved.rows.data(), places, rows_.data());
    if (weights_ != nullptr)
        pick(saved.weights.data(), places, weights_);
    for (std::size_t at = 0; at <= level; ++at)
        pick(saved.matches[at].data(), places, stages_[at]->matches.data());
    batch_.start(rows_);
}

} // namespace plwah
