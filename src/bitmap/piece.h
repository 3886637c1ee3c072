// Bitmaps as the index stores them.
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

enum class Codec : std::uint8_t { plwah32 = 0, plwah64 = 1, bsp = 2 }; // stored on disk

// A stretch of a bitmap that decodes alone. It is read from a page, so nothing about it is trusted:
// whatever takes a Piece throws Malformed instead of touching or yielding a row outside
// [first_row, end_row) or outside the universe.
struct Piece {
    Codec codec;
    Row first_row;                    // on a group boundary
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
    std::variant<MemberReader<std::uint32_t>, MemberReader<std::uint64_t>, bsp::Reader> reader_;
};

} // namespace plwah
