#include "bitmap/piece.h"

#include "bitmap/piece_words.h"
#include "bitmap/plwah/validate.h"

namespace plwah {
namespace {

// Calls `use` with the piece's words, whatever their size.
template <typename Use>
auto with_words(const Piece& piece, Use use) {
    if (piece.codec == Codec::plwah16)
        return use(words_of<std::uint16_t>(piece));
    if (piece.codec == Codec::plwah64)
        return use(words_of<std::uint64_t>(piece));
    return use(words_of<std::uint32_t>(piece));
}

} // namespace

std::uint32_t validate(const Piece& piece) {
    if (piece.codec == Codec::bsp)
        return static_cast<std::uint32_t>(bsp::count_members(tree_of(piece)));
    return static_cast<std::uint32_t>(with_words(piece, [&](const auto& operand) {
        return validate_words(operand.words, piece.end_row - piece.first_row);
    }));
}

PieceReader::AnyReader PieceReader::open(const Piece& piece) {
    if (piece.codec == Codec::bsp)
        return AnyReader(std::in_place_type<bsp::Reader>, tree_of(piece));
    return with_words(piece, []<typename Word>(const Operand<Word>& operand) {
        return AnyReader(std::in_place_type<MemberReader<Word>>, operand.words, operand.end_row,
                         operand.first_group);
    });
}

PieceReader::PieceReader(const Piece& piece) : reader_(open(piece)) {}

std::size_t PieceReader::read(std::span<Row> out) {
    return std::visit([out](auto& reader) { return reader.read(out); }, reader_);
}

} // namespace plwah
