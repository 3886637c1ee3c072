// Arbitrary bytes as PLWAH words and as a piece. Whatever reads them must stay in bounds, and all
// readers, on every SIMD target, must agree on the members or else refuse.
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <utility>
#include <vector>

#include "bitmap/plwah/merge.h"
#include "bitmap/plwah/validate.h"
#include "bitmap/row_set.h"
#include "bitmap/simd/targets.h"

namespace plwah::words_fuzzer {
namespace {

using Rows = std::vector<Row>;

// The input begins with this, and the words follow.
struct Header {
    std::uint8_t flags; // bit 0: 64-bit words; bit 1: the universe goes on after the piece
    std::uint8_t first_group;
    std::uint16_t rows;
};

void require(bool holds) {
    if (!holds)
        std::abort();
}

template <typename Work>
auto unless_malformed(Work work) -> std::optional<decltype(work())> {
    try {
        return work();
    } catch (const Malformed&) {
        return std::nullopt;
    }
}

template <typename Reader>
Rows read_all(Reader reader) {
    Rows rows;
    Rows batch(200);
    while (const std::size_t size = reader.read(batch))
        rows.insert(rows.end(), batch.data(), batch.data() + size);
    return rows;
}

// With adaptive counters, and members up to the limit.
template <typename Word>
void check_words(std::span<const Word> words) {
    const auto members = unless_malformed([&] { return count_members(Decoder<Word>(words)); });
    const auto valid = unless_malformed([&] { return validate_words(words); });
    if (!members)
        return require(!valid);
    const Encoder<Word> canonical = merge_words<Op::unite, Word>(words, {});
    const std::span<const Word> same = canonical.words();
    require(validate_words(same) == *members);
    require(valid.has_value() == std::equal(words.begin(), words.end(), same.begin(), same.end()));
    require(merge_words<Op::toggle>(words, same).words().empty());
}

void check_set(const RowSet& all, const Piece& piece, const std::optional<Rows>& rows) {
    const auto common = unless_malformed([&] { return all.count_common(piece); });
    const auto left = unless_malformed([&] {
        RowSet set = all;
        set.subtract(piece);
        const std::uint32_t without = set.count();
        set.unite(piece);
        require(set.count() == all.universe());
        set.intersect(piece);
        return std::pair(without, set.count());
    });
    if (!rows) // a compressed set may not need the bad words
        return require(!all.is_dense() || (!common && !left));
    const auto size = static_cast<std::uint32_t>(rows->size());
    const Row outside = all.universe() - (piece.end_row - piece.first_row);
    require(common == size && left == std::pair(all.universe() - size, outside + size));
}

void check_piece(const Piece& piece, Row universe) {
    std::optional<Rows> rows;
    for (std::size_t target = 0; target < simd::targets().size(); ++target) {
        simd::set_target(target);
        const auto found = unless_malformed([&] { return read_all(PieceReader(piece)); });
        require(target == 0 || found == rows);
        rows = found;

        RowSet all = RowSet::all(piece.codec, universe);
        check_set(all, piece, rows);
        all.make_dense();
        check_set(all, piece, rows);
        if (rows) {
            RowSet set(piece.codec, universe);
            set.unite(piece);
            require(read_all(RowSet::Reader(set)) == *rows);
        }
    }
    const auto valid = unless_malformed([&] { return validate(piece); });
    require(!valid || (rows && rows->size() == *valid));
    if (rows && !rows->empty())
        require(rows->front() >= piece.first_row && rows->back() < piece.end_row);
}

template <typename Word>
void check(const Header& header, std::span<const std::uint8_t> bytes) {
    constexpr Row group_bits = Layout<Word>::group_bits;
    std::vector<Word> words(bytes.size() / sizeof(Word));
    if (!words.empty())
        std::memcpy(words.data(), bytes.data(), words.size() * sizeof(Word));
    check_words<Word>(words);

    const bool is_last = (header.flags & 2) == 0;
    const Row first_row = header.first_group * group_bits;
    const Row end_row = first_row + header.rows - (is_last ? 0 : header.rows % group_bits);
    const Codec codec = sizeof(Word) == 4 ? Codec::plwah32 : Codec::plwah64;
    check_piece({codec, first_row, end_row, std::as_bytes(std::span(words))},
                is_last ? end_row : end_row + 100'000);
}

} // namespace
} // namespace plwah::words_fuzzer

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace plwah::words_fuzzer;
    Header header{};
    if (size < sizeof header)
        return 0;
    std::memcpy(&header, data, sizeof header);
    const std::span<const std::uint8_t> bytes(data + sizeof header, size - sizeof header);
    if ((header.flags & 1) == 0)
        check<std::uint32_t>(header, bytes);
    else
        check<std::uint64_t>(header, bytes);
    return 0;
}
