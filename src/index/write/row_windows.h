// Rows that arrive grouped by key, partitioned into windows of consecutive rows so that each window
// can be put in row order in memory. What outgrows the memory goes to a temporary file.
#pragma once

#include "index/format/format.h"
#include "pg/storage/temp_file.h"

#include <functional>
#include <optional>

namespace plwah {

class RowWindows {
  public:
    // What is kept of a key with its rows.
    struct KeyCode {
        std::int64_t integer;
        std::uint32_t number;
    };

    // A window has whole blocks of row values. It takes half of the memory at 8 bytes a row, which
    // is for the caller to use.
    RowWindows(Row rows, std::size_t memory);

    std::size_t size() const { return chunks_.size(); }
    Row begin(std::size_t window) const { return window * window_rows_; }
    Row end(std::size_t window) const { return std::min(begin(window + 1), rows_); }

    void add(KeyCode key, std::span<const Row> rows);

    // Calls `visit` with groups of a window's rows that have one key, in no order. The rows of a
    // group ascend.
    using Visitor = std::function<void(KeyCode key, std::span<const Row> rows)>;
    void read(std::size_t window, const Visitor& visit);

  private:
    // Each window has a chain of chunks, linked from the last to the first. A chunk is a
    // ChunkHeader and groups of rows, each after its GroupHeader.
    struct ChunkHeader {
        static constexpr std::uint64_t none = UINT64_MAX;

        std::uint64_t previous = none;
        std::uint64_t previous_size = 0;
    };
    struct GroupHeader {
        std::int64_t integer;
        std::uint32_t number;
        std::uint32_t rows;
    };

    void add_groups(ByteBuffer& chunk, GroupHeader header, std::span<const Row> rows);

    Row rows_;
    Row window_rows_;
    Vector<ByteBuffer> chunks_; // the last of each window
    std::size_t chunk_size_;
    std::optional<pg::PrivateTempFile> file_;
};

} // namespace plwah
