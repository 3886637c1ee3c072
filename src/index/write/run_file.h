// The external merge sort for keys that do not fit in memory. A buffer is spilled to a temporary
// file as one sorted run for each attribute, in which each key is followed by its rows.
#pragma once

#include "index/write/key_stream.h"
#include "pg/storage/temp_file.h"

namespace plwah {

struct KeyRun {
    pg::TempFile* file;
    std::uint64_t begin;
    std::uint64_t end;
    std::int64_t shift = 0; // from the row numbers in the run to those of the segment
};

// Writes one run, of the keys that `emit` gives to a sink.
KeyRun write_run(pg::TempFile& file, const std::function<void(KeySink&)>& emit);

// Writes a run of each of the buffer's attributes, and clears it.
Vector<KeyRun> spill_keys(const IndexFile& index, KeyBuffer& buffer, pg::TempFile& file);

// Merges one attribute's runs into a sink, in as many passes as the memory asks for. Rows that are
// shifted out of [0, rows) are left out.
void merge_key_runs(Vector<KeyRun> runs, Row rows, std::size_t memory, KeyOrder& order,
                    KeySink& sink);

} // namespace plwah
