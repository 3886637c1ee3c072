#include "query/source/row_stream.h"

namespace plwah {

namespace {

// Up to this many rows, a list of TIDs takes less memory than a cursor on the row map.
constexpr Row max_listed_rows = 2048;
constexpr std::size_t max_batch_candidates = 4096;

bool starts_later(const pg::Owned<RowSource>& a, const pg::Owned<RowSource>& b) {
    return a->block() > b->block();
}

} // namespace

RowSource::RowSource(std::uint32_t id, Vector<Listed> rows) : id_(id), listed_(std::move(rows)) {
    std::ranges::sort(listed_, {}, &Listed::tid);
}

RowSource::RowSource(std::uint32_t id, SegmentReader& reader, RowSet rows) : id_(id) {
    if (rows.count() > max_listed_rows) {
        mapped_ = pg::make<Mapped>(reader.segment(), std::move(rows));
        return;
    }
    for (BlockCursor cursor(rows, reader.row_map()); cursor.block() != no_block;) {
        const BlockNumber block = cursor.block();
        cursor.take([&](Row row, std::uint16_t offset) {
            listed_.push_back({{block, offset}, row});
        });
    }
}

BlockNumber RowSource::block() const {
    if (mapped_)
        return mapped_->cursor.block();
    return position_ < listed_.size() ? listed_[position_].tid.block : no_block;
}

void RowSource::skip_to(BlockNumber block) {
    if (mapped_)
        mapped_->cursor.skip_to(block);
    while (position_ < listed_.size() && listed_[position_].tid.block < block)
        ++position_;
}

void RowSource::take(Vector<Candidate>& candidates) {
    if (mapped_) {
        mapped_->cursor.take([&](Row row, std::uint16_t offset) {
            candidates.push_back({offset, id_, row});
        });
        return;
    }
    for (const BlockNumber first = block(); block() == first; ++position_)
        candidates.push_back({listed_[position_].tid.offset, id_, listed_[position_].row});
}

RowStream::RowStream(Vector<SegmentEntry> segments) : unopened_(std::move(segments)) {
    std::ranges::sort(unopened_, std::greater(), &SegmentEntry::first_heap_block);
}

bool RowStream::fill(HeapBatch& batch, BlockRange range, std::size_t max_blocks, const Open& open) {
    batch.blocks.clear();
    batch.ends.clear();
    batch.candidates.clear();
    while (batch.blocks.size() < max_blocks && batch.candidates.size() < max_batch_candidates) {
        const BlockNumber block = next_block(range, open);
        if (block >= range.end)
            break;
        const auto begin = static_cast<std::ptrdiff_t>(batch.candidates.size());
        unsigned contributors = 0;
        for (; !sources_.empty() && sources_.front()->block() == block; ++contributors) {
            pg::Owned<RowSource> source = take_first();
            source->take(batch.candidates);
            add(std::move(source));
        }
        if (contributors > 1)
            std::ranges::sort(batch.candidates.begin() + begin, batch.candidates.end(), {},
                              [](const Candidate& candidate) {
                                  return std::pair(candidate.offset, candidate.row);
                              });
        batch.blocks.push_back(block);
        batch.ends.push_back(batch.candidates.size());
    }
    return !batch.blocks.empty();
}

BlockNumber RowStream::next_block(BlockRange range, const Open& open) {
    for (;;) {
        const BlockNumber block = sources_.empty() ? no_block : sources_.front()->block();
        if (block < range.begin) {
            pg::Owned<RowSource> source = take_first();
            source->skip_to(range.begin);
            add(std::move(source));
        } else if (!unopened_.empty() &&
                   unopened_.back().first_heap_block <= std::min(block, range.end - 1)) {
            if (unopened_.back().last_heap_block >= range.begin)
                add(open(unopened_.back()));
            unopened_.pop_back();
        } else {
            return block;
        }
    }
}

void RowStream::add(pg::Owned<RowSource> source) {
    if (!source)
        return;
    if (source->block() == no_block) {
        finished_.push_back(source->id());
        return;
    }
    sources_.push_back(std::move(source));
    std::push_heap(sources_.begin(), sources_.end(), starts_later);
}

pg::Owned<RowSource> RowStream::take_first() {
    std::pop_heap(sources_.begin(), sources_.end(), starts_later);
    pg::Owned<RowSource> source = std::move(sources_.back());
    sources_.pop_back();
    return source;
}

} // namespace plwah
