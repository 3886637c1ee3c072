#include "index/write/run_file.h"

namespace plwah {

namespace {

// A run is a series of these, each followed by a key, padded to 4 bytes, and by row numbers. A key
// with many rows takes several, and only the first has the key.
struct RunItem {
    static constexpr std::uint16_t null_key = 0xFFFF;
    static constexpr std::uint16_t same_key = 0xFFFE;

    std::uint16_t key_size;
    std::uint16_t rows;
    std::uint32_t repeat;
};

constexpr std::size_t run_item_rows = 1024;
constexpr std::size_t run_buffer_size = 16384;
constexpr std::size_t memory_per_run = run_buffer_size + 2 * max_key_size;

class RunWriter final : public KeySink {
  public:
    explicit RunWriter(pg::TempFile& file) : file_(file), begin_(file.size()) {}

    void begin_key(const Key& key) override {
        key_size_ = key.null ? RunItem::null_key : key.bytes.size();
        key_bytes_ = key.bytes;
        repeat_ = key.repeat;
    }

    void add_rows(std::span<const Row> rows) override {
        while (!rows.empty()) {
            const std::span<const Row> part = rows.first(std::min(rows.size(), run_item_rows));
            buffer_.append(bytes_of(RunItem{std::exchange(key_size_, RunItem::same_key),
                                            static_cast<std::uint16_t>(part.size()), repeat_}));
            buffer_.append(std::exchange(key_bytes_, {}));
            buffer_.pad_to(4);
            buffer_.append(std::as_bytes(part));
            if (buffer_.size() >= run_buffer_size)
                flush();
            rows = rows.subspan(part.size());
        }
    }

    void end_key() override {}

    KeyRun finish() {
        flush();
        return {&file_, begin_, file_.size()};
    }

  private:
    void flush() {
        pg::check_interrupts();
        file_.append(buffer_.bytes());
        buffer_.clear();
    }

    pg::TempFile& file_;
    std::uint64_t begin_;
    ByteBuffer buffer_;
    std::uint16_t key_size_ = 0;
    std::uint16_t repeat_ = 0;
    Bytes key_bytes_;
};

class RunReader final : public KeyInput {
  public:
    RunReader(const KeyRun& run, Row rows) : run_(run), rows_(rows), buffer_(run_buffer_size) {
        read_item();
    }

    bool next() override {
        if (item_.rows == 0)
            return false;
        const std::size_t size = item_.key_size == RunItem::null_key ? 0 : item_.key_size;
        key_bytes_.assign(take(align_up(size, 4)).first(size));
        key_ = {key_bytes_.bytes(), item_.key_size == RunItem::null_key,
                static_cast<std::uint16_t>(item_.repeat)};
        return true;
    }

    const Key& key() const override { return key_; }

    void emit_rows(KeySink& sink) override {
        do {
            const std::span<Row> rows(reinterpret_cast<Row*>(take(item_.rows * sizeof(Row)).data()),
                                      item_.rows);
            sink.add_rows(shifted(rows));
            read_item();
        } while (item_.key_size == RunItem::same_key);
    }

  private:
    void read_item() {
        const bool at_end = unread_.empty() && run_.begin == run_.end;
        item_ = at_end ? RunItem{} : load<RunItem>(take(sizeof(RunItem)));
    }

    std::span<Row> shifted(std::span<Row> rows) const {
        const auto below = [&](std::int64_t limit) {
            return [limit = limit - run_.shift](Row row) { return row < limit; };
        };
        if (below(0)(rows.front()) || !below(rows_)(rows.back()))
            rows = {std::ranges::partition_point(rows, below(0)),
                    std::ranges::partition_point(rows, below(rows_))};
        if (run_.shift != 0)
            for (Row& row : rows)
                row += static_cast<Row>(run_.shift);
        return rows;
    }

    std::span<std::byte> take(std::size_t size) {
        if (unread_.size() < size) {
            const std::size_t kept = unread_.size();
            const auto added = static_cast<std::size_t>(
                std::min<std::uint64_t>(buffer_.size() - kept, run_.end - run_.begin));
            if (kept > 0)
                std::memmove(buffer_.data(), unread_.data(), kept);
            pg::check_interrupts();
            run_.file->read(run_.begin, std::span(buffer_).subspan(kept, added));
            run_.begin += added;
            unread_ = std::span(buffer_).first(kept + added);
            require(unread_.size() >= size, "a temporary file is damaged");
        }
        return std::exchange(unread_, unread_.subspan(size)).first(size);
    }

    KeyRun run_; // what is not in the buffer yet
    Row rows_;
    Vector<std::byte> buffer_;
    std::span<std::byte> unread_;
    RunItem item_{};
    ByteBuffer key_bytes_;
    Key key_;
};

void merge_in_one_pass(std::span<const KeyRun> runs, Row rows, KeyOrder& order, KeySink& sink) {
    KeyInputs inputs;
    for (const KeyRun& run : runs)
        inputs.push_back(pg::make<RunReader>(run, rows));
    merge_keys(inputs, order, sink);
}

} // namespace

KeyRun write_run(pg::TempFile& file, const std::function<void(KeySink&)>& emit) {
    RunWriter writer(file);
    emit(writer);
    return writer.finish();
}

Vector<KeyRun> spill_keys(const IndexFile& index, KeyBuffer& buffer, pg::TempFile& file) {
    Vector<KeyRun> runs;
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute) {
        const pg::ScratchContext scratch("plwah spill");
        KeyOrder order(index, attribute);
        runs.push_back(
            write_run(file, [&](KeySink& sink) { buffer.emit(attribute, order, sink); }));
    }
    buffer.clear();
    return runs;
}

void merge_key_runs(Vector<KeyRun> runs, Row rows, std::size_t memory, KeyOrder& order,
                    KeySink& sink) {
    const std::size_t fan_in = std::max<std::size_t>(memory / memory_per_run, 2);
    std::optional<pg::PrivateTempFile> file;
    if (runs.size() > fan_in)
        file.emplace();
    while (file && runs.size() > fan_in) {
        Vector<KeyRun> merged;
        for (std::span<const KeyRun> rest = runs; !rest.empty();) {
            const std::span<const KeyRun> group = rest.first(std::min(fan_in, rest.size()));
            merged.push_back(write_run(
                *file, [&](KeySink& run) { merge_in_one_pass(group, rows, order, run); }));
            rest = rest.subspan(group.size());
        }
        runs = std::move(merged);
    }
    merge_in_one_pass(runs, rows, order, sink);
}

} // namespace plwah
