// Arbitrary bytes as a chunk of a row map. The first four give its number of rows.
#include <algorithm>
#include <vector>

#include "index/format/row_chunk.h"
#include "page_input.h"

namespace plwah::fuzz {
namespace {

// Of a stretch of alike blocks, only so many are listed.
constexpr BlockNumber listed_blocks = 4;

std::vector<Tid> read_tids(Bytes chunk, Row begin, Row end, BlockNumber block_limit) {
    std::vector<Tid> tids;
    RowChunkReader reader;
    Row next_row = begin;
    for (reader.open(chunk, begin, end); reader.next();) {
        const RowChunkReader::Stretch& stretch = reader.stretch();
        expect(stretch.first_row == next_row && stretch.end_row > next_row);
        next_row = stretch.end_row;
        expect(std::uint64_t{stretch.blocks} * reader.offsets().size() ==
               stretch.end_row - stretch.first_row);
        for (BlockNumber block = 0; block < std::min(stretch.blocks, block_limit); ++block)
            for (const std::uint16_t offset : reader.offsets()) {
                const Tid tid{stretch.first_block + block, offset};
                expect(tid.block != no_block && offset > 0 && offset <= max_tid_offset);
                expect(tids.empty() || tids.back() <= tid);
                tids.push_back(tid);
            }
    }
    expect(next_row == end);
    return tids;
}

void check_row_chunk(Bytes input) {
    const Row rows = load<Row>(input) % max_segment_rows + 1;
    const std::vector<Tid> tids = read_tids(input.subspan(sizeof(Row)), max_segment_rows - rows,
                                            max_segment_rows, listed_blocks);

    RowChunkWriter writer;
    std::vector<std::uint16_t> offsets;
    for (std::size_t at = 0; at < tids.size(); ++at) {
        offsets.push_back(tids[at].offset);
        if (at + 1 == tids.size() || tids[at + 1].block != tids[at].block) {
            writer.add_block(tids[at].block, offsets);
            offsets.clear();
        }
    }
    expect(accepts([&] { expect(read_tids(writer.finish(), 0, tids.size(), no_block) == tids); }));
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::decode_input(data, size, plwah::fuzz::check_row_chunk);
}
