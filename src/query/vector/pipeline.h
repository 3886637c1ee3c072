// A query runs as pipelines: a *source* gives batches, *operators* change them, and a *sink* takes
// what is left. All three work on one Batch, so a column is read only for the rows that get as far
// as needing it.
#pragma once

#include "query/vector/batch.h"

namespace plwah {

// Gives only rows that the query's snapshot sees.
class Source : public ColumnSet {
  public:
    struct Rows {
        std::span<const Row> numbers; // ascending, as the source's columns take them
        const Row* weights = nullptr; // how many rows each stands for, if not one
    };

    // At most batch_rows, and none at the end. The columns have to read them until the next call.
    virtual Rows next() = 0;
};

// Its methods return whether they leave any rows in the batch.
class Operator : public pg::Interface {
  public:
    virtual bool apply() = 0;

    // For an operator that makes several batches of one: the next of those.
    virtual bool resume() { return false; }
};

class Sink : public pg::Interface {
  public:
    virtual void add() = 0;
    virtual void finish() = 0;
};

// Whatever context is current when it is made has to last as long as the pipeline.
class Pipeline {
  public:
    Pipeline(Source& source, std::size_t columns) : source_(source), batch_(source, columns) {}

    Batch& batch() { return batch_; }
    void add(pg::Owned<Operator> step) { operators_.push_back(std::move(step)); }

    // Leaves the next rows that pass all operators in the batch, or returns false at the end.
    bool next();

    void run(Sink& sink);

  private:
    Source& source_;
    Batch batch_;
    Vector<pg::Owned<Operator>> operators_;
    std::size_t started_ = 0; // so many operators may have more to give
};

} // namespace plwah
