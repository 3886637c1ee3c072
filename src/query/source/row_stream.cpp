#include "query/source/row_stream.h"

namespace plwah {

namespace {

// Up to this many rows, a list of TIDs takes less memory than a cursor on the row map.
constexpr Row max_listed_rows = 2048;
constexpr std::size_t max_list_candidates = 4096;

bool starts_later(const pg::Owned<StreamInput>& a, const pg::Owned<StreamInput>& b) {
    return a->block() > b->block();
}

} // namespace

StreamInput::StreamInput(std::uint32_t id, Vector<Listed> rows)
    : id_(id), listed_(std::move(rows)) {
    std::ranges::sort(listed_, {}, &Listed::tid);
}

StreamInput::StreamInput(std::uint32_t id, SegmentReader& reader, RowSet rows) : id_(id) {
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

BlockNumber StreamInput::block() const {
    if (mapped_)
        return mapped_->cursor.block();
    return position_ < listed_.size() ? listed_[position_].tid.block : no_block;
}

void StreamInput::skip_to(BlockNumber block) {
    if (mapped_)
        mapped_->cursor.skip_to(block);
    while (position_ < listed_.size() && listed_[position_].tid.block < block)
        ++position_;
}

void StreamInput::take(Vector<Candidate>& candidates) {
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

bool RowStream::fill(CandidateList& list, BlockRange range, std::size_t max_blocks,
                     const Open& open) {
    list.blocks.clear();
    list.ends.clear();
    list.candidates.clear();
    while (list.blocks.size() < max_blocks && list.candidates.size() < max_list_candidates) {
        const BlockNumber block = next_block(range, open);
        if (block >= range.end)
            break;
        const auto begin = static_cast<std::ptrdiff_t>(list.candidates.size());
        unsigned contributors = 0;
        for (; !inputs_.empty() && inputs_.front()->block() == block; ++contributors) {
            pg::Owned<StreamInput> input = take_first();
            input->take(list.candidates);
            add(std::move(input));
        }
        if (contributors > 1)
            std::ranges::sort(list.candidates.begin() + begin, list.candidates.end(), {},
                              [](const Candidate& candidate) {
                                  return std::pair(candidate.offset, candidate.row);
                              });
        list.blocks.push_back(block);
        list.ends.push_back(list.candidates.size());
    }
    return !list.blocks.empty();
}

BlockNumber RowStream::next_block(BlockRange range, const Open& open) {
    for (;;) {
        const BlockNumber block = inputs_.empty() ? no_block : inputs_.front()->block();
        if (block < range.begin) {
            pg::Owned<StreamInput> input = take_first();
            input->skip_to(range.begin);
            add(std::move(input));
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

void RowStream::add(pg::Owned<StreamInput> input) {
    if (!input)
        return;
    if (input->block() == no_block) {
        finished_.push_back(input->id());
        return;
    }
    inputs_.push_back(std::move(input));
    std::push_heap(inputs_.begin(), inputs_.end(), starts_later);
}

pg::Owned<StreamInput> RowStream::take_first() {
    std::pop_heap(inputs_.begin(), inputs_.end(), starts_later);
    pg::Owned<StreamInput> input = std::move(inputs_.back());
    inputs_.pop_back();
    return input;
}

} // namespace plwah
