// Joining a batch of a source's rows to the sides by look-up.
//
// A joined row is a row of the source with a match in each side, so a side's column is read like
// any other, by a code for each row. A batch never has a row twice. Where keys repeat, the rows go
// on in *rounds*: all with their first match, then those that have one with their second, and so
// on.
#pragma once

#include "query/functions/expression.h"
#include "query/join/build_side.h"

namespace plwah {

class BatchJoin {
  public:
    // Is called when the batch has been started with some joined rows, and is given their weights.
    using Visit = std::function<void(const Row* weights)>;

    // It leaves out the joins that are `finished`.
    BatchJoin(std::span<Side* const> sides, JoinMask finished, Batch& batch, ExprContext* context);
    ~BatchJoin();

    // For a column of the batch that comes from a side.
    pg::Owned<Column> open(int column) const;

    // The batch has been started with these rows. Both arrays may be overwritten.
    void run(std::span<Row> rows, Row* weights, const Visit& visit);

  private:
    struct Stage;
    struct SavedRows;
    class JoinedColumn;

    void run_from(std::size_t level);
    void run_in_rounds(std::size_t level);
    void look_up(Stage& stage);
    void look_up_values(Stage& stage, std::span<Match> matches);
    bool apply_conditions(std::size_t level);
    void keep(std::size_t level, ActiveRows rows);
    void save(std::size_t level);
    void restore(std::size_t level, std::span<const std::uint16_t> places);

    Batch& batch_;
    Vector<pg::Owned<Stage>> stages_;

    // Of the current run. Each stage up to the current one has a match for each of the rows.
    std::span<Row> rows_;
    Row* weights_ = nullptr;
    const Visit* visit_ = nullptr;
};

} // namespace plwah
