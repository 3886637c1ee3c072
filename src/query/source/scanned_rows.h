// The rows of a MatchScan as a source, whether they come from the heap or from row values.
#pragma once

#include "query/source/match_scan.h"
#include "query/vector/pipeline.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace plwah {

// Each row has a code of its own, which can be decoded only in its batch.
class ScannedRows final : public Source {
  public:
    struct Shape {
        std::span<const AttrNumber> table_columns; // by column, or 0 for one that a join supplies
        std::span<const Attribute> attributes;     // the same in the index
        bool is_index_only;
        std::size_t max_rows; // of a batch
    };

    ScannedRows(Relation table, Relation index, Snapshot snapshot, Counters& counters, Shape shape);
    ~ScannedRows() override;

    const IndexFile& index() const { return matches_.index(); }
    void start(Predicate predicate);

    pg::Owned<Column> open(int column) override;
    std::size_t expected_rows() const override { return shape_.max_rows; }
    Rows next() override;

  private:
    struct OwnColumn {
        int number;
        AttrNumber in_table;
        TypeStorage type;
        Vector<NullableDatum> values{}; // of the batch
    };
    class CopiedColumn;

    void copy_row();

    Relation table_;
    Shape shape_;
    MatchScan matches_;
    Vector<OwnColumn> columns_;
    Vector<Attribute> attributes_; // of those
    TupleTableSlot* slot_;
    pg::Context copies_{"plwah scanned rows"};
    std::size_t wanted_rows_ = 4;
    std::size_t rows_ = 0;
    Code first_code_ = 0;
};

} // namespace plwah
