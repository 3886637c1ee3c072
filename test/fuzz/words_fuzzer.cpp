// Arbitrary bytes as PLWAH words and as a piece. Whatever reads them must stay in bounds, and all
// readers, on every SIMD target, must agree on the members or else refuse.
#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>
#include <vector>

#include "../unit/merge_words.h"
#include "bitmap/piece_words.h"
#include "bitmap/plwah/validate.h"
#include "bitmap/row_set.h"
#include "bitmap/simd/targets.h"
#include "checks.h"
#include "words_input.h"

namespace plwah::fuzz {
namespace {

// With adaptive counters, and members up to the limit.
template <typename Word>
void check_words(std::span<const Word> words) {
    const auto members = unless_malformed([&] { return count_members(Decoder<Word>(words)); });
    const auto valid = unless_malformed([&] { return validate_words(words); });
    if (!members)
        return expect(!valid);
    // Fills that a Decoder takes one by one can add up to more than an Encoder's counter holds.
    if (sizeof(Word) == 2 && !valid) {
        std::uint64_t groups = 0;
        for (Decoder<Word> runs(words); !runs.done(); runs.advance())
            groups = runs.run().end;
        if (groups > longest_short_fill)
            return;
    }
    const Encoder<Word> canonical = merge_words<Op::unite, Word>(words, {});
    const std::span<const Word> same = canonical.words();
    expect(validate_words(same) == *members);
    expect(valid.has_value() == std::equal(words.begin(), words.end(), same.begin(), same.end()));
    expect(merge_words<Op::toggle>(words, same).words().empty());
}

void check_set(const RowSet& all, const Piece& piece, const std::optional<Rows>& rows) {
    const auto common = unless_malformed([&] { return RowSet(all).count_common(piece); });
    const auto left = unless_malformed([&] {
        RowSet set = all;
        set.subtract(piece);
        const std::uint32_t without = set.count();
        set.unite(piece);
        expect(set.count() == all.universe());
        set.intersect(piece);
        return std::pair(without, set.count());
    });
    if (!rows) // a compressed set may not need the bad words
        return expect(!all.is_dense() || (!common && !left));
    const auto size = static_cast<std::uint32_t>(rows->size());
    const Row outside = all.universe() - (piece.end_row - piece.first_row);
    expect(common == size && left == std::pair(all.universe() - size, outside + size));
}

void check_piece(const Piece& piece, Row universe) {
    std::optional<Rows> rows;
    for (std::size_t target = 0; target < simd::targets().size(); ++target) {
        simd::set_target(target);
        const auto found = unless_malformed([&] { return read_all(PieceReader(piece)); });
        expect(target == 0 || found == rows);
        rows = found;

        RowSet all = RowSet::all(piece.codec, universe);
        check_set(all, piece, rows);
        all.make_dense();
        check_set(all, piece, rows);
        if (piece.codec == Codec::plwah16) {
            all.expect(2, universe); // so that it takes the piece as one of many
            check_set(all, piece, rows);
        }
        if (rows) {
            RowSet set(piece.codec, universe);
            set.unite(piece);
            expect(read_all(RowSet::Reader(set)) == *rows);
        }
    }
    const auto valid = unless_malformed([&] { return validate(piece); });
    expect(!valid || (rows && rows->size() == *valid));
    if (rows && !rows->empty())
        expect(rows->front() >= piece.first_row && rows->back() < piece.end_row);
}

template <typename Word>
void check_as(const WordsHeader& header, std::span<const std::byte> bytes) {
    std::vector<Word> words(bytes.size() / sizeof(Word));
    if (!words.empty())
        std::memcpy(words.data(), bytes.data(), words.size() * sizeof(Word));
    check_words<Word>(words);

    const bool is_last = (header.flags & WordsHeader::not_last) == 0;
    const Row first_row = header.first_step * piece_step<Word>;
    const Row end_row = first_row + header.rows - (is_last ? 0 : header.rows % piece_step<Word>);
    check_piece({codec_of<Word>, first_row, end_row, std::as_bytes(std::span(words))},
                is_last ? end_row : end_row + 100'000);
}

void check_any_words(const WordsHeader& header, std::span<const std::byte> bytes) {
    if (header.word_bytes() == 2)
        check_as<std::uint16_t>(header, bytes);
    else if (header.word_bytes() == 4)
        check_as<std::uint32_t>(header, bytes);
    else
        check_as<std::uint64_t>(header, bytes);
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::check_input(data, size, plwah::fuzz::check_any_words);
}
