#include "index/write/key_sorter.h"

namespace plwah {

namespace {

// Translates positions in a buffer into the row numbers that were added at them.
class RenumberingSink final : public KeySink {
  public:
    RenumberingSink(std::span<const Row> row_at, KeySink& sink) : row_at_(row_at), sink_(sink) {}

    void begin_key(const Key& key) override { sink_.begin_key(key); }
    void end_key() override { sink_.end_key(); }

    void add_rows(std::span<const Row> positions) override {
        rows_.clear();
        for (const Row position : positions)
            rows_.push_back(row_at_[position]);
        if (!std::ranges::is_sorted(rows_))
            std::ranges::sort(rows_);
        sink_.add_rows(rows_);
    }

  private:
    std::span<const Row> row_at_;
    KeySink& sink_;
    Vector<Row> rows_;
};

} // namespace

void KeySorter::add(const Key& key, Row row) {
    if (memory_used_ > memory_)
        spill();
    keys_.add(key, memory_used_);
    rows_.push_back(row);
    // A row takes an entry in each of two vectors, and a vector that is doubling has three times
    // its size.
    memory_used_ += 6 * sizeof(Row) + ColumnBuffer::emit_memory_per_row;
}

void KeySorter::finish(KeySink& sink) {
    if (runs_.empty())
        return emit_buffer(sink);
    spill();
    merge_key_runs(std::move(runs_), max_segment_rows, memory_, order_, sink);
}

void KeySorter::emit_buffer(KeySink& sink) {
    RenumberingSink renumbered(rows_, sink);
    keys_.emit(0, order_, renumbered);
}

void KeySorter::spill() {
    runs_.push_back(
        write_run(file_ ? *file_ : file_.emplace(), [&](KeySink& sink) { emit_buffer(sink); }));
    keys_ = ColumnBuffer(layout_);
    rows_ = {};
    memory_used_ = 0;
}

} // namespace plwah
