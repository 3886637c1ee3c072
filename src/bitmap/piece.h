// Bitmaps as the index stores them: cut into pieces that each fit a page and decode alone, so that
// a query reads only those it needs. The pieces of a bitmap have one codec, and tile the segment's
// rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <variant>

#include "base/malformed.h"
#include "bitmap/bsp/decoder.h"
#include "bitmap/member_reader.h"
#include "bitmap/plwah/words.h"

namespace plwah {

// Stored on disk. `automatic` is a way to choose between plwah16 and plwah32 for each bitmap, so a
// segment may have it and a piece never does.
enum class Codec : std::uint8_t { plwah32 = 0, plwah64 = 1, bsp = 2, plwah16 = 3, automatic = 4 };

constexpr bool may_have_short_words(Codec codec) {
    return codec == Codec::plwah16 || codec == Codec::automatic;
}

constexpr const char* name_of(Codec codec) {
    constexpr const char* names[] = {"plwah32", "plwah64", "bsp", "plwah16", "auto"};
    return names[static_cast<std::size_t>(codec)];
}

// A stretch of a bitmap that decodes alone. It is read from a page, so nothing about it is trusted:
// whatever takes a Piece throws Malformed instead of touching or yielding a row outside
// [first_row, end_row) or outside the universe.
struct Piece {
    Codec codec;
    Row first_row;                    // on a group boundary, and with 16-bit words on a period
    Row end_row;                      // the next piece's first_row, or the universe for the last
    std::span<const std::byte> bytes; // whole words, aligned
};

// Returns the number of members. Unlike the readers, it also refuses words that are not canonical.
std::uint32_t validate(const Piece& piece);

// Ascending members, in batches. Cheap to construct.
class PieceReader {
  public:
    explicit PieceReader(const Piece& piece);

    // Returns 0 at the end. `out` holds at least 64 rows, and all of it may be overwritten.
    std::size_t read(std::span<Row> out);

  private:
    using AnyReader = std::variant<MemberReader<std::uint16_t>, MemberReader<std::uint32_t>,
                                   MemberReader<std::uint64_t>, bsp::Reader>;

    static AnyReader open(const Piece& piece);

    AnyReader reader_;
};

} // namespace plwah
