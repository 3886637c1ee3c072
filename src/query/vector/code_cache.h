// Remembers a function of a column's code, so that it is computed once for each key.
#pragma once

#include "bitmap/planes/byte_planes.h"
#include "query/vector/values.h"

namespace plwah {

// How many codes an array may have, by work_mem.
Code max_cached_codes();

// With too many codes for an array, or too few rows to pay for one, it remembers nothing from one
// batch to the next. It then goes through a batch in the order of the codes, which brings equal
// ones together and makes the searches in a key tree short.
class CodeCache {
  public:
    // Is given a row of the batch, and may ereport. Its result is copied at once.
    using Compute = std::function<NullableDatum(std::size_t row)>;

    CodeCache(Code greatest_code, std::size_t expected_rows, TypeStorage type);

    bool has_array() const { return !states_.empty(); }

    // What is not remembered goes into the current context.
    void fill(const Code* codes, ActiveRows rows, const Compute& compute, Values& out);

  private:
    enum class State : std::uint8_t { value, null, unknown };

    void compute_rows(std::span<std::uint16_t> rows, const Code* codes, const Compute& compute,
                      Values& out);

    TypeStorage type_;
    Vector<Datum> values_; // by code
    Vector<State> states_;
    std::optional<pg::Context> copies_;
};

} // namespace plwah
