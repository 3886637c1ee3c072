// Sorting (key, row) pairs that come in any order into a key stream. A merge needs it for INCLUDE
// columns, which have no bitmaps to read in key order.
#pragma once

#include "index/write/column_buffer.h"
#include "index/write/run_file.h"

namespace plwah {

// It spills sorted runs to stay within its memory.
class KeySorter {
  public:
    KeySorter(KeyLayout layout, KeyOrder& order, std::size_t memory)
        : layout_(layout), order_(order), memory_(memory), keys_(layout) {}

    void add(const Key& key, Row row);
    void finish(KeySink& sink);

  private:
    void emit_buffer(KeySink& sink);
    void spill();

    KeyLayout layout_;
    KeyOrder& order_;
    std::size_t memory_;
    std::size_t memory_used_ = 0;
    ColumnBuffer keys_;
    Vector<Row> rows_; // by position in the buffer
    std::optional<pg::PrivateTempFile> file_;
    Vector<KeyRun> runs_;
};

} // namespace plwah
