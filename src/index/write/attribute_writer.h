#pragma once

#include "index/segment/bitmap_tree.h"
#include "index/write/key_stream.h"

namespace plwah {

// What a segment's summary page says of one attribute. It holds no pointer, so that a parallel
// worker can hand it over.
struct WrittenAttribute {
    struct Bound {
        std::size_t size = 0; // the bytes are there only if they fit
        std::array<std::byte, AttributeSummary::max_bound_size> bytes;

        void assign(Bytes key) {
            size = key.size();
            if (size <= bytes.size())
                std::copy(key.begin(), key.end(), bytes.begin());
        }
    };

    AttributeSummary summary;
    Bound least;
    Bound greatest;
};

// Writes one attribute of a segment: its key tree and its range bins.
class AttributeWriter final : public KeySink {
  public:
    AttributeWriter(const IndexFile& index, Owner segment, Attribute attribute, Row rows,
                    const Options& options);

    void begin_key(const Key& key) override;
    void add_rows(std::span<const Row> rows) override;
    void end_key() override;

    WrittenAttribute finish();

  private:
    void add_bin_if_due();

    PageWriter pages_;
    Row rows_;
    Rank rank_ = 0;
    WrittenAttribute written_;
    Key key_;
    RowCollector key_rows_;
    BitmapTreeWriter keys_;

    unsigned bin_count_;
    unsigned bounds_passed_ = 0;
    RowCollector rows_so_far_;
    BitmapTreeWriter bins_;
};

} // namespace plwah
