#include "query/source/test_column.h"

#include "query/filter/evaluator.h"
#include "query/pending/record_filter.h"

namespace plwah {

namespace {

// False and true are their own codes.
class TruthColumn : public Column {
  public:
    static constexpr Code null_code = 2;

    Code greatest_code() const override { return null_code; }
    bool may_have_nulls() const override { return true; }
    bool is_ordered() const override { return true; }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row)
            out.set(row, {BoolGetDatum(codes[row] == 1), codes[row] == null_code});
    }
};

class SegmentTest final : public TruthColumn {
  public:
    SegmentTest(const IndexColumns& columns, int column, SegmentReader& reader, const RowSet& rows)
        : by_truth_{rows, rows} {
        for (const bool truth : {false, true}) {
            RowSet& set = by_truth_[truth ? 1 : 0];
            narrow(reader, set, resolve(reader, columns.test_predicate(column, truth)));
            set.make_dense();
        }
    }

    void read(std::span<const Row> rows, Code* codes) override {
        std::fill_n(codes, rows.size(), null_code);
        std::array<Row, batch_rows> members;
        for (Code truth = 0; truth < by_truth_.size(); ++truth) {
            std::ranges::copy(rows, members.begin());
            const std::size_t count =
                by_truth_[truth].keep_members(std::span(members).first(rows.size()));
            for (std::size_t row = 0, member = 0; member < count; ++row) {
                const bool is_member = rows[row] == members[member];
                codes[row] = is_member ? truth : codes[row];
                member += is_member ? 1 : 0;
            }
        }
    }

  private:
    std::array<RowSet, 2> by_truth_;
};

// Its rows are the places in the list of positions.
class RecordTest final : public TruthColumn {
  public:
    RecordTest(const IndexColumns& columns, int column, const RecordBuffer& records,
               std::span<const Row> positions)
        : is_true_(columns.test_predicate(column, true)),
          is_false_(columns.test_predicate(column, false)), records_(records),
          positions_(positions) {}

    void read(std::span<const Row> rows, Code* codes) override {
        Record record;
        pg::call([&] {
            for (const Row row : rows) {
                // With unnest(), a record comes once for each of its elements.
                if (std::exchange(last_position_, positions_[row]) != positions_[row]) {
                    records_.get(positions_[row], record);
                    last_code_ = matches(is_true_, record)    ? 1
                                 : matches(is_false_, record) ? 0
                                                              : null_code;
                }
                *codes++ = last_code_;
            }
        });
    }

  private:
    const Predicate& is_true_;
    const Predicate& is_false_;
    const RecordBuffer& records_;
    std::span<const Row> positions_;
    std::optional<Row> last_position_;
    Code last_code_ = null_code;
};

} // namespace

pg::Owned<Column> open_test(const IndexColumns& columns, int column, SegmentReader& reader,
                            const RowSet& rows) {
    return pg::make<SegmentTest>(columns, column, reader, rows);
}

pg::Owned<Column> open_test(const IndexColumns& columns, int column, const RecordBuffer& records,
                            std::span<const Row> positions) {
    return pg::make<RecordTest>(columns, column, records, positions);
}

} // namespace plwah
