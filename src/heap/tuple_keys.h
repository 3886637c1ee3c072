// Computing an index's keys from the tuples that a HeapReader has found.
#pragma once

#include "index/file/key.h"

extern "C" {
#include "access/htup.h"
#include "nodes/execnodes.h"
}

namespace plwah {

// Computes some of the index's keys from tuples, each as a whole_key, for rows whose values the
// index cannot supply.
class TupleKeys {
  public:
    // A column of elements gets its list only if it is `listed`, and otherwise the oversized key.
    TupleKeys(Relation table, const IndexFile& index, AttributeMask wanted,
              AttributeMask listed = 0);

    // Whether the tuple passes the predicate of a partial index.
    bool is_indexed(HeapTuple tuple);

    // The record is good until the next call, and while the tuple is. Its other keys are NULL.
    const Record& record_of(Tid tid, HeapTuple tuple);

    // The values that the record was made from, by attribute.
    std::span<const Datum> values() const { return values_; }

    // Runs a test of them, whose memory goes with the record.
    template <typename Test>
    bool test(Test&& test) const {
        const pg::InContext current(evaluation_->ecxt_per_tuple_memory);
        return pg::call(test);
    }

  private:
    Key key_of(Attribute attribute);

    const IndexFile& index_;
    AttributeMask wanted_;
    AttributeMask listed_;
    pg::Context context_{"plwah tuple keys"};
    ExprContext* evaluation_ = nullptr;
    std::array<ExprState*, max_attributes> expressions_{};
    std::optional<ExprState*> index_predicate_;
    Record record_;
    std::array<Datum, max_attributes> values_{};
    Vector<ByteBuffer> lists_; // by attribute
    std::array<std::uint64_t, max_attributes> by_value_;
};

} // namespace plwah
