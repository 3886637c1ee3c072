#include "index/write/segment_writer.h"

namespace plwah {

// Encoding one key's rows takes up to two uncompressed bitmaps, however small the setting is, so
// that much is kept back.
std::size_t memory_for_keys(std::size_t memory) {
    constexpr std::size_t for_one_key =
        2 * Layout<std::uint32_t>::groups_for(max_segment_rows) * sizeof(std::uint32_t);
    memory -= memory_for_row_values(memory);
    return memory - std::min(for_one_key + memory / 16, memory / 2);
}

SegmentWriter::SegmentWriter(const IndexFile& index, std::size_t memory)
    : index_(index), options_(index.options()), memory_(memory), pages_(index), row_map_(pages_),
      runs_(index.attributes()) {}

void SegmentWriter::spill(KeyBuffer& buffer) {
    const Vector<KeyRun> runs =
        spill_keys(index_, buffer, run_file_ ? *run_file_ : run_file_.emplace());
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
        runs_[attribute].push_back(runs[attribute]);
}

SegmentEntry SegmentWriter::finish(KeyBuffer& buffer) {
    if (run_file_)
        spill(buffer);
    Vector<WrittenAttribute> attributes;
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
        attributes.push_back(
            write_attribute(index_, state(), attribute, [&](KeyOrder& order, KeySink& sink) {
                if (run_file_)
                    merge_key_runs(runs_[attribute], rows(), memory_for_keys(memory_) / 2, order,
                                   sink);
                else
                    buffer.emit(attribute, order, sink);
            }));
    buffer.clear();
    run_file_.reset();
    return finish(attributes);
}

SegmentEntry SegmentWriter::finish(std::span<const WrittenAttribute> attributes) {
    const BlockNumber summary = write_summary(row_map_.finish(), attributes);
    std::uint32_t pages = pages_.pages();
    for (const WrittenAttribute& attribute : attributes)
        pages += attribute.summary.pages;
    return {.id = id(),
            .origin = id(),
            .summary = summary,
            .rows = rows(),
            .first_heap_block = row_map_.first_block(),
            .last_heap_block = row_map_.last_block(),
            .pages = pages};
}

BlockNumber SegmentWriter::write_summary(BlockNumber row_map,
                                         std::span<const WrittenAttribute> attributes) {
    const std::size_t bounds_start =
        sizeof(SegmentHeader) + attributes.size() * sizeof(AttributeSummary);
    ByteBuffer bounds;
    const auto add_bound = [&](const WrittenAttribute::Bound& key, std::uint16_t& offset,
                               std::uint16_t& size) {
        offset = bounds_start + bounds.size();
        size = key.size;
        bounds.append(std::span(key.bytes).first(key.size));
        bounds.pad_to(8);
    };

    AttributeMask oversized = 0;
    for (Attribute attribute = 0; attribute < index_.attributes(); ++attribute)
        if (attributes[attribute].summary.oversized_rows > 0)
            oversized |= mask_of(attribute);

    ByteBuffer body;
    body.append(bytes_of(SegmentHeader{.rows = rows(),
                                       .row_map = row_map,
                                       .attributes = index_.attributes(),
                                       .codec = static_cast<Codec>(options_.codec),
                                       .attribute_size = sizeof(AttributeSummary),
                                       .oversized = oversized}));
    for (const WrittenAttribute& attribute : attributes) {
        AttributeSummary summary = attribute.summary;
        if (std::max(attribute.least.size, attribute.greatest.size) <=
            AttributeSummary::max_bound_size) {
            add_bound(attribute.least, summary.least_offset, summary.least_size);
            add_bound(attribute.greatest, summary.greatest_offset, summary.greatest_size);
        }
        body.append(bytes_of(summary));
    }
    body.append(bounds.bytes());
    return pages_.write(PageKind::summary, body.bytes());
}

} // namespace plwah
