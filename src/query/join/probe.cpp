#include "query/join/probe.h"

#include "query/functions/filter.h"

namespace plwah {

namespace {

// The rows' matches are a tag of the batch.
class JoinedColumn final : public Column {
  public:
    JoinedColumn(const BuildSide& side, std::size_t position, Batch& batch, std::size_t tag)
        : column_(side.column(position)), keeps_unmatched_(side.join().keeps_unmatched()),
          batch_(batch), tag_(tag) {}

    Code greatest_code() const override { return column_.greatest_code(); }
    bool may_have_nulls() const override { return column_.has_nulls() || keeps_unmatched_; }
    bool is_ordered() const override { return false; }

    void read(std::span<const Row> /*rows*/, Code* codes) override {
        for (const Match match : batch_.tag(tag_))
            *codes++ = column_.code_of(match);
    }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row)
            out.set(row, column_.value_of(codes[row]));
    }

  private:
    const BuildColumn& column_;
    bool keeps_unmatched_;
    Batch& batch_;
    std::size_t tag_;
};

class Probe final : public Operator {
  public:
    // The batches come with so many tags. This leaves one more on them if the side has columns.
    Probe(BuildSide& side, Batch& batch, std::size_t tags, ExprContext* context)
        : side_(side), join_(side.join()), batch_(batch), tag_(tags),
          probes_(compile_expressions(join_.probes, batch, context)),
          match_conditions_(join_.match_conditions, batch, context) {
        for (std::size_t position = 0; position < join_.columns.size(); ++position)
            batch.supply(join_.columns[position],
                         pg::make<JoinedColumn>(side, position, batch, tag_));
    }

    bool apply() override {
        batch_.push_tag();
        batch_.in_slices([&](std::size_t /*begin*/) { look_up(batch_.tag(tag_)); });
        if (!side_.is_unique() || join_.match_conditions != NIL) {
            start_rounds();
            return resume();
        }
        // Of the three kinds of answer, the two that are no row lie at the ends of the range.
        const Match least = join_.keeps_unmatched() ? no_match : no_match + 1;
        const Match width = join_.kind == JoinKind::anti ? 0 : in_other_part - 1 - least;
        const Match* const matches = batch_.tag(tag_).data();
        Flags flags;
        return pass_on(ActiveRows{batch_.size()}.where(
            flags, [=](std::size_t row) { return matches[row] - least <= width; }));
    }

    bool resume() override {
        if (!rounds_)
            return false;
        while (rounds_->count > 0)
            if (run_round())
                return true;
        if (!std::exchange(rounds_->owes_unmatched, false))
            return false;
        // A row that has matched nothing has been through all its matches, and is left with none.
        const ActiveRows unmatched{rounds_->rows.size, rounds_->is_unmatched.data()};
        batch_.restore(rounds_->rows, unmatched.list(rounds_->places));
        return pass_on({batch_.size()});
    }

  private:
    struct Rounds {
        Batch::Rows rows; // as they came; their tag has the match that each is to try next
        std::array<Place, batch_rows> places; // of those that have one
        std::size_t count = 0;
        Flags is_unmatched;
        bool owes_unmatched = false;
    };

    void start_rounds() {
        if (!rounds_) {
            const pg::InContext lasting(batch_.source_context());
            rounds_ = pg::make<Rounds>();
        }
        Rounds& rounds = *rounds_;
        rounds.rows.assign(batch_.rows());
        rounds.owes_unmatched = join_.keeps_unmatched();
        const std::span<const Match> matches = batch_.tag(tag_);
        for (std::size_t row = 0; row < matches.size(); ++row) {
            rounds.is_unmatched[row] = static_cast<std::uint8_t>(matches[row] != in_other_part);
            if (matches[row] != no_match && matches[row] != in_other_part)
                rounds.places[rounds.count++] = row;
        }
    }

    bool run_round() {
        Rounds& rounds = *rounds_;
        const std::span<const Place> round(rounds.places.data(), std::exchange(rounds.count, 0));
        batch_.restore(rounds.rows, round);
        Flags flags;
        const ActiveRows matching = match_conditions_.passing(flags);
        Match* const upcoming = rounds.rows.tags[tag_].data();
        for (std::size_t at = 0; at < round.size(); ++at) {
            const Place row = round[at];
            rounds.is_unmatched[row] &= static_cast<std::uint8_t>(!matching.has(at));
            upcoming[row] = side_.keys().next_with_key(upcoming[row]);
            if (upcoming[row] != no_match && !(join_.needs_one_match() && matching.has(at)))
                rounds.places[rounds.count++] = row;
        }
        return join_.kind != JoinKind::anti && pass_on(matching);
    }

    bool pass_on(ActiveRows rows) {
        if (join_.columns.empty())
            batch_.pop_tag();
        batch_.keep(rows);
        return batch_.size() > 0;
    }

    // A search among sorted keys is slow, so it is made once for each code of a column.
    void look_up(std::span<Match> matches) {
        const ActiveRows all{matches.size()};
        if (side_.has_one_integer_key())
            return side_.find_integers(probes_.front()->evaluate(all), matches);

        Vector<const Values*> values;
        Vector<Datum> probe(probes_.size());
        Flags flags;
        ActiveRows keyed = all;
        const auto find = [&](std::size_t row) {
            CHECK_FOR_INTERRUPTS();
            // As in a hash join, a NULL spares its row the later keys.
            while (values.size() < probe.size()) {
                values.push_back(&probes_[values.size()]->evaluate(keyed));
                keyed = values.back()->not_null(keyed, flags);
            }
            for (std::size_t at = 0; at < probe.size(); ++at) {
                if (values[at]->is_null(row))
                    return side_.find(nullptr);
                probe[at] = values[at]->datum(row);
            }
            return side_.find(probe.data());
        };
        const int column = probe.size() == 1 ? column_of(linitial(join_.probes)) : no_column;
        if (column == no_column)
            return pg::call(
                [&] { all.for_each([&](std::size_t row) { matches[row] = find(row); }); });
        if (!matches_by_code_) {
            const pg::InContext lasting(batch_.source_context());
            matches_by_code_ =
                pg::make<CodeCache>(batch_.column(column).greatest_code(), batch_.expected_rows(),
                                    TypeStorage{sizeof(Datum), true});
            cached_ = pg::make<Values>();
        }
        matches_by_code_->fill(
            batch_.codes(column), all,
            [&](std::size_t row) {
                return NullableDatum{find(row), false};
            },
            *cached_);
        std::copy_n(cached_->lanes.begin(), all.size, matches.begin());
    }

    BuildSide& side_;
    const Join& join_;
    Batch& batch_;
    std::size_t tag_;
    Vector<pg::Owned<Expression>> probes_;
    Filter match_conditions_;
    pg::Owned<CodeCache> matches_by_code_;
    pg::Owned<Values> cached_;
    pg::Owned<Rounds> rounds_;
};

} // namespace

void add_probes(Pipeline& pipeline, std::span<BuildSide* const> sides, JoinMask finished,
                ExprContext* context) {
    std::size_t tags = 0;
    for (std::size_t at = 0; at < sides.size(); ++at) {
        if ((finished >> at & 1) != 0)
            continue;
        const Join& join = sides[at]->join();
        pipeline.add(pg::make<Probe>(*sides[at], pipeline.batch(), tags, context));
        Filter::add_to(pipeline, join.conditions, context);
        tags += join.columns.empty() ? 0 : 1;
    }
}

} // namespace plwah
