// Reads BSP trees. Any bytes are safe: Malformed is thrown before a row outside the piece is shown.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "base/memory.h"
#include "bitmap/bsp/bit_stream.h"
#include "bitmap/bsp/format.h"

namespace plwah::bsp {

// A Piece whose rows may go up to max_rows.
struct Tree {
    std::uint64_t first_row;
    std::uint64_t end_row;
    std::span<const std::byte> bytes;
};

struct Leaf : Node {
    Kind kind = Kind::empty;
    std::uint32_t members = 0;  // of a compressed set
    std::uint64_t contents = 0; // the position of the bitmap, or of the set's remainders
};

using SetRows = std::array<Row, max_set_members>;

// Walks the leaves in order. Passing over one does not decompress it.
class Decoder {
  public:
    explicit Decoder(const Tree& tree);

    // The rows after the last leaf are not members.
    std::optional<Leaf> next();

    // For a compressed set.
    std::span<Row> list(const Leaf& leaf, std::span<Row> out) const;

    // For a full leaf or a bitmap: calls visit(group, bits) with each of its groups.
    template <typename Visit>
    void for_each_group(const Leaf& leaf, Visit visit) const {
        const BitView bits = bits_;
        const std::uint32_t whole_end = leaf.end_row() / group_rows;
        std::uint64_t at = leaf.contents;
        const auto take = [&, full = leaf.kind == Kind::full](unsigned rows) {
            return static_cast<std::uint32_t>(full ? low_bits(rows) : bits.field(at, rows));
        };
        for (std::uint32_t group = leaf.first_group; group < whole_end; ++group, at += group_rows)
            visit(group, take(group_rows));
        if (const unsigned rest = leaf.end_row() % group_rows; rest != 0)
            visit(whole_end, take(rest));
    }

    // The row is one of the leaf's.
    bool contains(const Leaf& leaf, Row row) const;

    const BitView& bits() const { return bits_; }

  private:
    void pass_set(Leaf& leaf);

    BitView bits_;
    std::uint64_t end_row_;
    std::uint32_t group_; // where the next leaf begins
    std::uint64_t at_ = 0;
};

// Ascending members, in batches.
class Reader {
  public:
    explicit Reader(const Tree& tree) : leaves_(tree) {}

    // Returns 0 at the end. `out` holds at least 64 rows.
    std::size_t read(std::span<Row> out);

  private:
    std::size_t read_leaf(std::span<Row> out);

    Decoder leaves_;
    Leaf leaf_{};
    std::uint64_t done_ = 0; // of the leaf's members if it is a set, otherwise of its rows
    std::uint64_t all_ = 0;
    SetRows rows_; // a set that did not fit the output
};

// Checks the whole tree and counts its members.
std::uint64_t count_members(const Tree& tree);

// Tests membership in the compressed bytes, which must outlive it. It keeps where the leaves are.
class Searcher {
  public:
    explicit Searcher(const Tree& tree);
    bool contains(Row row) const;

  private:
    Decoder decoder_;
    Vector<Leaf> leaves_; // but for the empty ones
};

} // namespace plwah::bsp
