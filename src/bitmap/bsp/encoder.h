// Chooses the BSP tree that describes a set in the fewest bits, and writes it in pieces. It does
// not keep the rows, so its source must give the same ones for planning and for writing.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>

#include "bitmap/bsp/decoder.h"

namespace plwah::bsp {

// Where a split is tried. It is kept only if it saves bits.
enum class Search : std::uint8_t {
    forward_split, // where two leaves are shorter than one
    prune_back,    // everywhere
    guided,        // as forward_split, and also where the members lie in clusters
};

// Gives the next ascending members, and 0 at the end. It is offered room for at least 64.
using Source = std::function<std::size_t(std::span<Row> out)>;

// Reads the members twice, a few thousand at a time. Besides those and a piece, it holds a byte for
// each leaf.
class Encoder {
  public:
    // Returns the size in bytes as one piece. The members lie below the universe, at most max_rows.
    std::size_t plan(std::uint64_t universe, const Source& source, Search search = Search::guided);

    // After plan, with the source back at its start; otherwise as RowCollector::next_piece.
    std::optional<Tree> next_piece(std::size_t room, const Source& source);

  private:
    using Rows = std::span<const Row>;

    void restart();
    std::optional<Rows> members_of(const Node& node, const Source& source);
    void pass_over(std::uint64_t members, const Source& source);
    bool has_members(const Source& source);
    void refill(const Source& source);

    std::uint64_t plan_unread(const Node& node, const Source& source);
    std::uint64_t plan_node(const Node& node, Rows rows);

    std::uint64_t universe_ = 0;
    Search search_ = Search::guided;
    std::uint64_t planned_members_ = 0;
    std::uint64_t plan_bits_ = 0;
    Vector<std::uint8_t> heights_; // of the leaves; once planned, of those to come, the next last
    std::uint32_t next_group_ = 0;
    Vector<std::byte> piece_;

    Vector<Row> window_; // [begin_, end_) are the next members
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    bool source_ended_ = false;
};

} // namespace plwah::bsp
