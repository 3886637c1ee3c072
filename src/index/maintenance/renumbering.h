// The map from one input segment's row numbers to those of the merged segment. It covers a window
// [begin(), end()) of the input's rows, which a merge moves on when it runs out of memory.
#pragma once

#include "index/format/format.h"

namespace plwah {

// Rows that stay consecutive, as in a table that is only appended to, take almost no memory.
class Renumbering {
  public:
    static constexpr Row dropped = 0xFFFFFFFF;

    Row begin() const { return begin_; }
    Row end() const { return begin_ + count_; }

    // Sets the number of row end(). Returns the memory that this takes.
    std::size_t add(Row number) {
        std::size_t memory = 0;
        const Row in_chunk = count_++ % chunk_rows;
        if (in_chunk == 0) {
            chunks_.push_back({.first = number, .numbers = {}});
            memory += 2 * sizeof(Chunk);
        }
        Chunk& chunk = chunks_.back();
        if (chunk.numbers.empty()) {
            if (number != dropped && number == chunk.first + in_chunk)
                return memory;
            chunk.numbers.resize(chunk_rows);
            for (Row row = 0; row < in_chunk; ++row)
                chunk.numbers[row] = chunk.first + row;
            memory += chunk_rows * sizeof(Row);
        }
        chunk.numbers[in_chunk] = number;
        return memory;
    }

    // Renumbers rows of [begin(), end()) in place, and returns those that are not dropped.
    std::span<Row> apply(std::span<Row> rows) const {
        std::size_t kept = 0;
        for (const Row row : rows) {
            const Chunk& chunk = chunks_[(row - begin_) / chunk_rows];
            const Row in_chunk = (row - begin_) % chunk_rows;
            const Row number =
                chunk.numbers.empty() ? chunk.first + in_chunk : chunk.numbers[in_chunk];
            // A dropped row is stored too, and then overwritten, which saves an unpredictable
            // branch.
            rows[kept] = number;
            kept += number != dropped ? 1 : 0;
        }
        return rows.first(kept);
    }

    // Forgets the rows so far.
    void clear() {
        begin_ = end();
        count_ = 0;
        chunks_.clear();
    }

  private:
    static constexpr Row chunk_rows = 4096;

    struct Chunk {
        Row first;
        Vector<Row> numbers; // empty while they count up from first
    };

    Vector<Chunk> chunks_;
    Row begin_ = 0;
    Row count_ = 0;
};

} // namespace plwah
