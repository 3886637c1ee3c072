// Arbitrary bytes as a BSP tree. Whatever reads them must stay in bounds, all readers must agree on
// the members or else refuse, and the members must survive being encoded again.
#include <algorithm>

#include "bitmap/row_collector.h"
#include "bitmap/row_set.h"
#include "checks.h"

namespace plwah::fuzz {
namespace {

// The input begins with this, and the tree follows.
struct Header {
    std::uint8_t room;
    std::uint8_t first_group;
    std::uint16_t rows;
};

void check_sets(const Piece& piece, bool valid, const Rows& rows) {
    for (const bool dense : {false, true}) {
        RowSet all = RowSet::all(Codec::bsp, piece.end_row);
        RowSet united(Codec::bsp, piece.end_row);
        if (dense) {
            all.make_dense();
            united.make_dense();
        }
        RowSet rest = all;
        std::uint32_t common = 0;
        expect(accepts([&] { united.unite(piece); }) == valid);
        const bool counted = accepts([&] { common = all.count_common(piece); });
        const bool subtracted = accepts([&] { rest.subtract(piece); });
        const bool intersected = accepts([&] { all.intersect(piece); });
        if (!valid)
            continue;
        const Rows found = read_all(RowSet::Reader(united));
        expect(counted && subtracted && intersected && found == rows && common == rows.size());
        expect(rest.count() == piece.end_row - common && all.count() == piece.first_row + common);
    }
}

void check(const Header& header, std::span<const std::byte> bytes) {
    const Row first_row = header.first_group * bsp::group_rows;
    const Piece piece = {Codec::bsp, first_row, first_row + header.rows, bytes};
    Rows rows;
    const bool valid = accepts([&] { rows = read_all(PieceReader(piece)); });
    expect(accepts([&] { expect(validate(piece) == rows.size()); }) == valid);
    check_sets(piece, valid, rows);
    accepts([&] {
        const bsp::Searcher searcher({piece.first_row, piece.end_row, bytes});
        for (Row row = 0; row <= piece.end_row; row += 1 + header.rows / 64)
            expect(searcher.contains(row) == std::binary_search(rows.begin(), rows.end(), row) ||
                   !valid);
    });
    if (!valid || rows.empty())
        return;
    expect(rows.front() >= piece.first_row && rows.back() < piece.end_row);

    RowCollector collector(piece.end_row);
    collector.add(rows);
    collector.encode(Codec::bsp);
    Rows again;
    while (const std::optional<Piece> cut = collector.next_piece(64 + header.room)) {
        expect(cut->bytes.size() <= 64U + header.room && validate(*cut) > 0);
        const Rows more = read_all(PieceReader(*cut));
        again.insert(again.end(), more.begin(), more.end());
    }
    expect(again == rows);
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::check_input(data, size, plwah::fuzz::check);
}
