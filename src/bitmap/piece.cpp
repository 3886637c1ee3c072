#include "bitmap/piece.h"

#include "bitmap/piece_words.h"
#include "bitmap/plwah/validate.h"

namespace plwah {
namespace {

using AnyMemberReader =
    std::variant<MemberReader<std::uint32_t>, MemberReader<std::uint64_t>, bsp::Reader>;

template <typename Word>
AnyMemberReader open_piece(const Piece& piece) {
    const Operand<Word> operand = words_of<Word>(piece);
    return AnyMemberReader(std::in_place_type<MemberReader<Word>>, operand.words, operand.end_row,
                           operand.first_group);
}

AnyMemberReader open_any(const Piece& piece) {
    if (piece.codec == Codec::bsp)
        return AnyMemberReader(std::in_place_type<bsp::Reader>, tree_of(piece));
    return piece.codec == Codec::plwah64 ? open_piece<std::uint64_t>(piece)
                                         : open_piece<std::uint32_t>(piece);
}

template <typename Word>
std::uint32_t validate_piece(const Piece& piece) {
    return static_cast<std::uint32_t>(
        validate_words(words_of<Word>(piece).words, piece.end_row - piece.first_row));
}

} // namespace

std::uint32_t validate(const Piece& piece) {
    if (piece.codec == Codec::bsp)
        return static_cast<std::uint32_t>(bsp::count_members(tree_of(piece)));
    return piece.codec == Codec::plwah64 ? validate_piece<std::uint64_t>(piece)
                                         : validate_piece<std::uint32_t>(piece);
}

PieceReader::PieceReader(const Piece& piece) : reader_(open_any(piece)) {}

std::size_t PieceReader::read(std::span<Row> out) {
    return std::visit([out](auto& reader) { return reader.read(out); }, reader_);
}

} // namespace plwah
