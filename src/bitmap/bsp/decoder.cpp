#include "bitmap/bsp/decoder.h"

#include <algorithm>
#include <numeric>

#include "base/malformed.h"

namespace plwah::bsp {
namespace {

// Calls visit with the members of a compressed set, as offsets in the leaf, while it returns true.
// They ascend whatever the bits are. Decoder::next has seen that the quotients are all there.
template <typename Visit>
[[gnu::always_inline]] inline void scan_set(BitView bits, const Leaf& leaf, Visit visit) {
    const unsigned width = remainder_bits(leaf.rows(), leaf.members);
    const std::uint64_t step = std::uint64_t{1} << width;
    std::uint64_t remainder_at = leaf.contents;
    std::uint64_t quotients_at = leaf.contents + std::uint64_t{leaf.members} * width;

    // The place of a member's one, less the ones before it, is the sum of the quotients so far.
    // `base` holds the rest of the member: the remainders, and what the ones and fields amount to.
    std::uint64_t base = 0;
    for (std::uint32_t left = leaf.members;; quotients_at += max_field_bits) {
        for (std::uint64_t ones = bits.field(quotients_at); ones != 0; ones &= ones - 1) {
            base += bits.field(remainder_at, width);
            remainder_at += width;
            if (!visit(base + std::countr_zero(ones) * step) || --left == 0)
                return;
            base += 1 - step;
        }
        base += max_field_bits * step;
    }
}

} // namespace

Decoder::Decoder(const Tree& tree)
    : bits_(tree.bytes), end_row_(tree.end_row), group_(tree.first_row / group_rows) {
    if (tree.first_row > tree.end_row || tree.end_row > max_rows)
        throw Malformed("piece has an impossible range of rows");
    if (tree.first_row % group_rows != 0)
        throw Malformed("piece does not begin on a group boundary");
    if (bits_.size() % padding_bits != 0)
        throw Malformed("piece is not made of whole words");
}

std::optional<Leaf> Decoder::next() {
    std::uint64_t code = bits_.field(at_);
    if (code == 0 && bits_.size() - at_ < padding_bits)
        return std::nullopt;
    const unsigned splits = std::countr_zero(code);
    if (splits > height_at(group_))
        throw Malformed("tree splits a single group");
    Leaf leaf = {{group_, height_at(group_) - splits, end_row_}};
    if (!leaf.exists())
        throw Malformed("bitmap runs past its end");
    group_ += 1U << leaf.height;
    code >>= splits + 1;
    at_ += splits + 1;

    if ((code & 1) == 0) {
        at_ += 1;
        pass_set(leaf);
    } else if ((code & 2) == 0) {
        leaf.kind = Kind::bitmap;
        leaf.contents = at_ + 2;
        at_ = leaf.contents + leaf.rows();
    } else {
        leaf.kind = (code & 4) == 0 ? Kind::empty : Kind::full;
        at_ += 3;
    }
    if (at_ > bits_.size())
        throw Malformed("tree ends within a leaf");
    return leaf;
}

void Decoder::pass_set(Leaf& leaf) {
    const std::uint64_t gamma = bits_.field(at_);
    const unsigned length = std::countr_zero(gamma | max_set_members << 1);
    leaf.kind = Kind::set;
    leaf.members = 1U << length | ((gamma >> (length + 1)) & low_bits(length));
    if (leaf.members > std::min<std::uint64_t>(max_set_members, leaf.rows()))
        throw Malformed("leaf has too many members");
    leaf.contents = at_ + std::uint64_t{2} * length + 1;

    const unsigned width = remainder_bits(leaf.rows(), leaf.members);
    at_ = leaf.contents + std::uint64_t{leaf.members} * width;
    const std::uint64_t latest_end = at_ + leaf.members + (leaf.rows() >> width);
    for (unsigned left = leaf.members; at_ < latest_end; at_ += max_field_bits) {
        std::uint64_t ones = bits_.field(at_);
        if (const unsigned count = std::popcount(ones); count < left) {
            left -= count;
            continue;
        }
        for (; left > 1; --left)
            ones &= ones - 1;
        at_ += std::countr_zero(ones) + 1;
        return;
    }
    throw Malformed("leaf lacks some of its members");
}

std::span<Row> Decoder::list(const Leaf& leaf, std::span<Row> out) const {
    out = out.first(leaf.members);
    Row* next = out.data();
    const Row first_row = leaf.first_row();
    std::uint64_t last = 0;
    scan_set(bits_, leaf, [&](std::uint64_t offset) {
        *next++ = first_row + static_cast<Row>(offset);
        last = offset;
        return true;
    });
    if (last >= leaf.rows())
        throw Malformed("member lies outside its leaf");
    return out;
}

bool Decoder::contains(const Leaf& leaf, Row row) const {
    const std::uint64_t wanted = row - leaf.first_row();
    if (leaf.kind == Kind::bitmap)
        return bits_.field(leaf.contents + wanted, 1) != 0;
    if (leaf.kind != Kind::set)
        return leaf.kind == Kind::full;
    bool found = false;
    scan_set(bits_, leaf, [&](std::uint64_t offset) {
        found = offset == wanted;
        return offset < wanted;
    });
    return found;
}

std::size_t Reader::read(std::span<Row> out) {
    std::size_t size = 0;
    while (out.size() - size >= max_field_bits) {
        const std::span<Row> room = out.subspan(size);
        if (done_ < all_) {
            size += read_leaf(room);
            continue;
        }
        const std::optional<Leaf> leaf = leaves_.next();
        if (!leaf)
            break;
        leaf_ = *leaf;
        done_ = all_ = 0;
        if (leaf_.kind == Kind::set && leaf_.members <= room.size())
            size += leaves_.list(leaf_, room).size();
        else if (leaf_.kind == Kind::set)
            all_ = leaves_.list(leaf_, rows_).size();
        else if (leaf_.kind != Kind::empty)
            all_ = leaf_.rows();
    }
    return size;
}

std::size_t Reader::read_leaf(std::span<Row> out) {
    const Row first = leaf_.first_row() + done_;
    if (leaf_.kind == Kind::bitmap) {
        const unsigned rows = std::min<std::uint64_t>(all_ - done_, max_field_bits);
        std::size_t size = 0;
        for (std::uint64_t ones = leaves_.bits().field(leaf_.contents + done_, rows); ones != 0;
             ones &= ones - 1)
            out[size++] = first + std::countr_zero(ones);
        done_ += rows;
        return size;
    }
    out = out.first(std::min<std::uint64_t>(out.size(), all_ - done_));
    if (leaf_.kind == Kind::full)
        std::iota(out.begin(), out.end(), first);
    else
        std::copy_n(&rows_[done_], out.size(), out.begin());
    done_ += out.size();
    return out.size();
}

std::uint64_t count_members(const Tree& tree) {
    Decoder leaves(tree);
    SetRows rows;
    std::uint64_t members = 0;
    while (const std::optional<Leaf> leaf = leaves.next()) {
        if (leaf->kind == Kind::set)
            members += leaves.list(*leaf, rows).size();
        else if (leaf->kind == Kind::full)
            members += leaf->rows();
        else if (leaf->kind == Kind::bitmap)
            leaves.for_each_group(*leaf, [&](std::uint32_t /*group*/, std::uint32_t bits) {
                members += std::popcount(bits);
            });
    }
    return members;
}

Searcher::Searcher(const Tree& tree) : decoder_(tree) {
    while (const std::optional<Leaf> leaf = decoder_.next())
        if (leaf->kind != Kind::empty)
            leaves_.push_back(*leaf);
}

bool Searcher::contains(Row row) const {
    const auto leaf = std::partition_point(leaves_.begin(), leaves_.end(),
                                           [row](const Leaf& at) { return at.end_row() <= row; });
    return leaf != leaves_.end() && leaf->first_row() <= row && decoder_.contains(*leaf, row);
}

} // namespace plwah::bsp
