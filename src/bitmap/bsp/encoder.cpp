#include "bitmap/bsp/encoder.h"

#include <algorithm>

namespace plwah::bsp {
namespace {

// A node with more members is split unless it is full, which costs a bitmap 4 bits in this many.
constexpr std::size_t most_planned = 4096;
constexpr std::size_t window_rows = 4 * most_planned;
constexpr std::size_t least_read = 64;

constexpr unsigned pure_bits = 4;
constexpr unsigned bitmap_header_bits = 3;
constexpr unsigned set_header_bits = 2;

// A piece is full enough when it lacks fewer bits than this.
constexpr unsigned spare_bits = 128;

struct Choice {
    Kind kind;
    std::uint64_t bits;
    bool clustered = false;
};

// Calls visit with the number of rows that each member is away from following the one before it.
template <typename Visit>
[[gnu::always_inline]] inline void for_each_gap(const Node& node, std::span<const Row> rows,
                                                Visit visit) {
    auto next = static_cast<Row>(node.first_row());
    for (const Row row : rows) {
        visit(std::uint64_t{row - next});
        next = row + 1;
    }
}

// Whether some of a dense node's members are in a run, or far sparser than the others.
bool is_uneven(const Node& node, std::span<const Row> rows) {
    const std::uint64_t usual_span = group_rows * node.rows() / rows.size();
    for (std::size_t at = group_rows; at < rows.size(); at += group_rows)
        if (const Row span = rows[at] - rows[at - group_rows];
            span == group_rows || span > 2 * usual_span)
            return true;
    return false;
}

Choice cheapest_leaf(const Node& node, std::span<const Row> rows) {
    if (rows.empty() || rows.size() == node.rows())
        return {rows.empty() ? Kind::empty : Kind::full, pure_bits};
    const Choice bitmap = {Kind::bitmap, bitmap_header_bits + node.rows()};
    if (rows.size() > max_set_members)
        return bitmap;
    const unsigned width = remainder_bits(node.rows(), rows.size());
    if (width == 0) // the quotients would be the bitmap
        return bitmap;

    std::uint64_t bits =
        set_header_bits + 2 * std::bit_width(rows.size()) - 1 + rows.size() * (width + 1);
    // Of scattered members, at most 22 in 100 are expected to follow so closely.
    const std::uint64_t short_gap = (std::uint64_t{1} << width) / 4;
    std::size_t short_gaps = 0;
    for_each_gap(node, rows, [&](std::uint64_t gap) {
        bits += gap >> width;
        short_gaps += gap < short_gap;
    });
    return bits < bitmap.bits ? Choice{Kind::set, bits, 3 * short_gaps > rows.size()} : bitmap;
}

std::size_t count_below(std::span<const Row> rows, std::uint64_t end) {
    return std::lower_bound(rows.begin(), rows.end(), end) - rows.begin();
}

void write_set(const Node& node, std::span<const Row> rows, BitWriter& writer) {
    BitWriter out = writer; // stays in registers
    const unsigned length = std::bit_width(rows.size()) - 1;
    out.put(0, 1);
    out.put_unary(length);
    out.put(rows.size() & low_bits(length), length);
    const unsigned width = remainder_bits(node.rows(), rows.size());
    for_each_gap(node, rows, [&](std::uint64_t gap) { out.put(gap & low_bits(width), width); });
    for_each_gap(node, rows, [&](std::uint64_t gap) { out.put_unary(gap >> width); });
    writer = out;
}

void write_bitmap(const Node& node, std::span<const Row> rows, BitWriter& writer) {
    BitWriter out = writer;
    out.put(0b01, 2);
    for_each_gap(node, rows, [&](std::uint64_t gap) { out.put_unary(gap); });
    out.put_zeros(node.end_row() - rows.back() - 1);
    writer = out;
}

void write_leaf(const Node& node, Kind kind, std::span<const Row> rows, BitWriter& out) {
    out.put_unary(height_at(node.first_group) - node.height);
    if (kind == Kind::set)
        write_set(node, rows, out);
    else if (kind == Kind::bitmap)
        write_bitmap(node, rows, out);
    else
        out.put(kind == Kind::full ? 0b111 : 0b011, 3);
}

std::size_t padded_bytes(std::uint64_t bits) {
    return (bits + padding_bits - 1) / padding_bits * (padding_bits / 8);
}

} // namespace

void Encoder::restart() {
    window_.resize(window_rows);
    begin_ = end_ = 0;
    source_ended_ = false;
    next_group_ = 0;
}

// Afterwards the window has more than most_planned members, or all that are left.
void Encoder::refill(const Source& source) {
    if (source_ended_ || end_ - begin_ > most_planned)
        return;
    if (begin_ > 0)
        std::copy(window_.data() + begin_, window_.data() + end_, window_.data());
    end_ -= begin_;
    begin_ = 0;
    while (!source_ended_ && window_.size() - end_ >= least_read) {
        const std::size_t count = source(std::span(window_).subspan(end_));
        source_ended_ = count == 0;
        end_ += count;
    }
}

bool Encoder::has_members(const Source& source) {
    refill(source);
    return begin_ < end_;
}

// Nothing if they are more than most_planned.
std::optional<Encoder::Rows> Encoder::members_of(const Node& node, const Source& source) {
    refill(source);
    const Rows rows(window_.data() + begin_, std::min(end_ - begin_, most_planned + 1));
    const std::size_t count = count_below(rows, node.end_row());
    return count > most_planned ? std::nullopt : std::optional(rows.first(count));
}

void Encoder::pass_over(std::uint64_t members, const Source& source) {
    while (members > 0 && has_members(source)) {
        const std::size_t step = std::min<std::uint64_t>(members, end_ - begin_);
        begin_ += step;
        members -= step;
    }
}

// Adds the leaves of the node's best subtree to the plan, and returns the bits of that subtree. The
// rows are in the window.
std::uint64_t Encoder::plan_node(const Node& node, Rows rows) {
    if (rows.empty() && source_ended_ && rows.data() == window_.data() + end_)
        return 0; // the tree ends with its last member
    const Choice leaf = cheapest_leaf(node, rows);
    if (leaf.bits > pure_bits && node.height > 0) {
        // Above the universe, splits lead to the same rows again.
        Node parent = node;
        while (parent.height > 1 && !parent.right().exists())
            parent = parent.left();
        const std::uint64_t splits = node.height - parent.height + 1;
        const Rows left = rows.first(count_below(rows, parent.left().end_row()));
        const Rows right = rows.subspan(left.size());

        const auto halves_are_shorter = [&] {
            return splits + cheapest_leaf(parent.left(), left).bits +
                       cheapest_leaf(parent.right(), right).bits <
                   leaf.bits;
        };
        if (search_ == Search::prune_back || rows.size() > max_set_members ||
            (search_ == Search::guided &&
             (leaf.kind == Kind::set ? leaf.clustered : is_uneven(node, rows))) ||
            halves_are_shorter()) {
            const std::size_t planned = heights_.size();
            std::uint64_t bits = splits + plan_node(parent.left(), left);
            bits += plan_node(parent.right(), right);
            if (bits < leaf.bits)
                return bits;
            heights_.resize(planned);
        }
    }
    heights_.push_back(node.height);
    return leaf.bits;
}

// The same for a node whose members are the next to be read.
std::uint64_t Encoder::plan_unread(const Node& node, const Source& source) {
    if (const std::optional<Rows> rows = members_of(node, source)) {
        const std::uint64_t bits = plan_node(node, *rows);
        begin_ += rows->size();
        planned_members_ += rows->size();
        return bits;
    }
    const std::size_t planned = heights_.size();
    const std::uint64_t members_before = planned_members_;
    const std::uint64_t left = plan_unread(node.left(), source);
    const std::uint64_t right = plan_unread(node.right(), source);
    if (planned_members_ - members_before < node.rows())
        return 1 + left + right;
    heights_.resize(planned);
    heights_.push_back(node.height);
    return pure_bits;
}

std::size_t Encoder::plan(std::uint64_t universe, const Source& source, Search search) {
    universe_ = universe;
    search_ = search;
    heights_.clear();
    planned_members_ = 0;
    restart();
    plan_bits_ = plan_unread({0, root_height, universe}, source);
    std::reverse(heights_.begin(), heights_.end());
    restart();
    return padded_bytes(plan_bits_);
}

std::optional<Tree> Encoder::next_piece(std::size_t room, const Source& source) {
    if (!has_members(source))
        return std::nullopt;
    // Halving a leaf to fill one piece may lengthen the next a little, or fill that too.
    room = std::min(room, 2 * padded_bytes(plan_bits_) + 64);
    const std::uint64_t room_bits = room * 8 / padding_bits * padding_bits;
    piece_.resize(std::max(piece_.size(), room + sizeof(std::uint64_t)));
    BitWriter out(piece_.data());
    const std::uint64_t first_row = std::uint64_t{next_group_} * group_rows;

    while (has_members(source)) {
        const Node node = {next_group_, heights_.back(), universe_};
        const std::optional<Rows> rows = members_of(node, source);
        const Choice leaf = rows ? cheapest_leaf(node, *rows) : Choice{Kind::full, pure_bits};
        if (out.size() + height_at(next_group_) - node.height + leaf.bits <= room_bits) {
            write_leaf(node, leaf.kind, rows.value_or(Rows()), out);
            pass_over(rows ? rows->size() : node.rows(), source);
            next_group_ += 1U << node.height;
            heights_.pop_back();
        } else if (out.size() + spare_bits <= room_bits) {
            // A single group would have fitted.
            heights_.back() = node.height - 1;
            heights_.push_back(node.height - 1);
        } else {
            break;
        }
    }
    const std::size_t bytes = padded_bytes(out.size());
    out.put_zeros(bytes * 8 - out.size());
    return Tree{first_row,
                has_members(source) ? std::uint64_t{next_group_} * group_rows : universe_,
                std::span(piece_).first(bytes)};
}

} // namespace plwah::bsp
