#include "index/write/attribute_writer.h"

namespace plwah {

namespace {

// A bin costs about an uncompressed bitmap, which is more than it saves over fewer keys than this.
constexpr unsigned min_keys_per_bin = 4;

} // namespace

AttributeWriter::AttributeWriter(const IndexFile& index, Owner segment, Attribute attribute,
                                 Row rows, const Options& options)
    : pages_(index, segment), rows_(rows), key_rows_(rows),
      keys_(pages_, static_cast<Codec>(options.codec), index.format().layout(attribute).alignment),
      bin_count_(options.range_bins), rows_so_far_(rows),
      bins_(pages_, static_cast<Codec>(options.codec), 1) {}

void AttributeWriter::begin_key(const Key& key) {
    key_ = key;
    key_rows_.clear();
}

void AttributeWriter::add_rows(std::span<const Row> rows) {
    key_rows_.add(rows);
    if (bin_count_ > 0)
        rows_so_far_.add(rows);
}

void AttributeWriter::end_key() {
    if (key_rows_.size() == 0)
        return;
    rank_ += key_rows_.size();
    keys_.add(key_, rank_, key_rows_);
    if (written_.summary.keys++ == 0)
        written_.least.assign(key_.bytes);
    if (key_.null) {
        written_.summary.null_rows = key_rows_.size();
        return;
    }
    written_.greatest.assign(key_.bytes);
    if (bin_count_ > 0)
        add_bin_if_due();
}

WrittenAttribute AttributeWriter::finish() {
    require(rank_ == rows_, "an attribute does not have one key for each row");
    AttributeSummary& summary = written_.summary;
    summary.key_tree = keys_.finish();
    summary.bins = bins_.finish();
    summary.bitmap_bytes = keys_.bitmap_bytes();
    summary.pages = pages_.pages();
    return written_;
}

// N bins cut the ranks into N + 1 parts of equal depth, each bound moved up to the end of a key.
void AttributeWriter::add_bin_if_due() {
    const auto bounds = static_cast<unsigned>(std::uint64_t{rank_} * (bin_count_ + 1) / rows_);
    if (bounds == bounds_passed_ || rank_ == rows_)
        return;
    bounds_passed_ = bounds;
    if (written_.summary.keys >= bounds * min_keys_per_bin)
        bins_.add({}, rank_, rows_so_far_);
}

} // namespace plwah
