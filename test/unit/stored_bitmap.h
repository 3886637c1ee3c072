// Pieces as the index would keep them, and a fixture for every codec on every SIMD target.
#pragma once

#include <string>
#include <tuple>

#include "bitmap/row_collector.h"
#include "bitmap/row_set.h"
#include "bitmap/simd/targets.h"
#include "plain_set.h"

namespace plwah::test {

// Holds its bytes in an allocation of their exact size, so that ASan sees a read past them.
class StoredPiece {
  public:
    explicit StoredPiece(const Piece& piece)
        : piece_(piece), bytes_(piece.bytes.begin(), piece.bytes.end()) {}

    Piece get() const { return {piece_.codec, piece_.first_row, piece_.end_row, bytes_}; }

  private:
    Piece piece_;
    std::vector<std::byte> bytes_;
};

using StoredBitmap = std::vector<StoredPiece>;

inline constexpr std::size_t any_room = std::size_t{1} << 30;

inline StoredBitmap store(Codec codec, Row universe, const Rows& rows, std::size_t room) {
    RowCollector collector(universe);
    collector.add(rows);
    collector.encode(codec);
    StoredBitmap pieces;
    while (const std::optional<Piece> piece = collector.next_piece(room))
        pieces.emplace_back(*piece);
    return pieces;
}

template <typename Reader>
Rows read_all(Reader reader, std::size_t batch_rows = 256) {
    Rows rows;
    Rows batch(batch_rows);
    while (const std::size_t size = reader.read(batch))
        rows.insert(rows.end(), batch.data(), batch.data() + size);
    return rows;
}

inline Rows rows_in(const RowSet& set) {
    return read_all(RowSet::Reader(set));
}

class OnEveryTarget : public testing::TestWithParam<std::tuple<Codec, std::size_t>> {
  public:
    static auto cases() {
        return testing::Combine(testing::Values(Codec::plwah16, Codec::plwah32, Codec::plwah64),
                                testing::Range<std::size_t>(0, simd::targets().size()));
    }

    static std::string name(const testing::TestParamInfo<ParamType>& info) {
        return std::string(name_of(std::get<0>(info.param))) + "_" +
               simd::targets()[std::get<1>(info.param)];
    }

  protected:
    void SetUp() override { simd::set_target(std::get<1>(GetParam())); }
    void TearDown() override { simd::set_target(0); }

    static Codec codec() { return std::get<0>(GetParam()); }
    static Row word_bytes() {
        return codec() == Codec::plwah16 ? 2 : codec() == Codec::plwah32 ? 4 : 8;
    }
    static Row group_bits() { return word_bytes() * 8 - 1; }

    static Row piece_step() { return codec() == Codec::plwah16 ? period_rows : group_bits(); }

    static RowSet set_of(Row universe, const Rows& rows, bool dense) {
        RowSet set(codec(), universe);
        if (dense)
            set.make_dense();
        for (const StoredPiece& piece : store(codec(), universe, rows, any_room))
            set.unite(piece.get());
        return set;
    }
};

} // namespace plwah::test
