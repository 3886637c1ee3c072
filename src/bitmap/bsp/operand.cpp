#include "bitmap/bsp/operand.h"

#include <algorithm>

#include "bitmap/plwah/encode_list.h"

namespace plwah::bsp {
namespace {

using Words = plwah::Encoder<std::uint32_t>;

struct Place {
    std::uint32_t group;
    std::uint32_t bit;
};

Place place_of(Row row) {
    // Divides exactly, because rows are small.
    constexpr std::uint64_t reciprocal = (std::uint64_t{1} << 32) / group_rows + 1;
    static_assert(std::uint64_t{max_universe} * group_rows < std::uint64_t{1} << 32);
    const std::uint32_t group = row * reciprocal >> 32;
    return {group, 1U << (row - group * group_rows)};
}

// Neighbours often share a group. Taking the rows from four places in turn keeps one from waiting
// for the store of another.
template <Op op>
void apply_rows(std::uint32_t* groups, std::span<const Row> rows) {
    const auto apply = [groups](Row row) {
        const Place place = place_of(row);
        groups[place.group] = combine_bits<op>(groups[place.group], place.bit);
    };
    const std::size_t quarter = rows.size() / 4;
    for (std::size_t i = 0; i < quarter; ++i) {
        apply(rows[i]);
        apply(rows[i + quarter]);
        apply(rows[i + 2 * quarter]);
        apply(rows[i + 3 * quarter]);
    }
    for (const Row row : rows.subspan(4 * quarter))
        apply(row);
}

std::span<Row> keep_members(const std::uint32_t* groups, std::span<Row> rows) {
    std::size_t kept = 0;
    for (const Row row : rows) {
        const Place place = place_of(row);
        rows[kept] = row;
        kept += (groups[place.group] & place.bit) != 0;
    }
    return rows.first(kept);
}

template <Op op>
void apply_tree(std::uint32_t* groups, const Tree& tree) {
    Decoder leaves(tree);
    SetRows buffer;
    std::uint32_t end_group = tree.first_row / group_rows;
    while (const std::optional<Leaf> leaf = leaves.next()) {
        end_group = leaf->end_group();
        if (leaf->kind == Kind::full || leaf->kind == Kind::bitmap) {
            leaves.for_each_group(*leaf, [groups](std::uint32_t group, std::uint32_t bits) {
                groups[group] = combine_bits<op>(groups[group], bits);
            });
            continue;
        }
        std::span<Row> rows =
            leaf->kind == Kind::set ? leaves.list(*leaf, buffer) : std::span<Row>();
        if constexpr (op == Op::intersect) {
            rows = keep_members(groups, rows);
            std::fill(groups + leaf->first_group, groups + end_group, 0);
        }
        apply_rows<op == Op::intersect ? Op::unite : op>(groups, rows);
    }
    if constexpr (op == Op::intersect)
        std::fill(groups + end_group, groups + Layout<std::uint32_t>::groups_for(tree.end_row), 0);
}

// For any leaf but an empty one. The words begin at first_group.
void put_leaf(const Decoder& leaves, const Leaf& leaf, std::uint32_t first_group, Words& words) {
    const Row first_row = first_group * group_rows;
    if (leaf.kind == Kind::full) {
        words.add_range(leaf.first_row() - first_row, leaf.end_row() - first_row);
    } else if (leaf.kind == Kind::bitmap) {
        leaves.for_each_group(leaf, [&](std::uint32_t group, std::uint32_t bits) {
            words.put_group(group - first_group, bits);
        });
    } else {
        SetRows buffer;
        const std::span<Row> rows = leaves.list(leaf, buffer);
        for (Row& row : rows)
            row -= first_row;
        encode_list<std::uint32_t>(rows, words);
    }
}

// Puts the parts of a leaf that the set's runs cover, and moves the set past them.
void put_overlap(const Decoder& leaves, const Leaf& leaf, plwah::Decoder<std::uint32_t>& set,
                 std::uint32_t first_group, Words& words) {
    SetRows buffer;
    std::span<const Row> rows;
    if (leaf.kind == Kind::set)
        rows = leaves.list(leaf, buffer);
    while (set.run().first < leaf.end_group()) {
        const std::uint32_t stop = std::min<std::uint64_t>(set.run().end, leaf.end_group());
        for (std::uint32_t group = set.run().first; group < stop; ++group) {
            const Row row = group * group_rows;
            std::uint32_t bits = 0;
            if (leaf.kind == Kind::bitmap) {
                bits = leaves.bits().field(leaf.contents + (row - leaf.first_row()),
                                           std::min<Row>(group_rows, leaf.end_row() - row));
            } else {
                auto next = std::find_if(rows.begin(), rows.end(),
                                         [row](Row member) { return member >= row; });
                for (; next != rows.end() && *next < row + group_rows; ++next)
                    bits |= 1U << (*next - row);
                rows = {next, rows.end()};
            }
            words.put_group(group - first_group, bits);
        }
        set.consume(stop);
    }
}

} // namespace

void apply_in_place(Op op, std::uint32_t* groups, const Tree& tree) {
    switch (op) {
    case Op::unite:
        return apply_tree<Op::unite>(groups, tree);
    case Op::intersect:
        return apply_tree<Op::intersect>(groups, tree);
    case Op::toggle:
        return apply_tree<Op::toggle>(groups, tree);
    case Op::subtract:
        return apply_tree<Op::subtract>(groups, tree);
    }
}

std::uint32_t count_in_place(const std::uint32_t* groups, const Tree& tree) {
    Decoder leaves(tree);
    SetRows buffer;
    std::uint32_t members = 0;
    while (const std::optional<Leaf> leaf = leaves.next()) {
        if (leaf->kind == Kind::set)
            members += keep_members(groups, leaves.list(*leaf, buffer)).size();
        else if (leaf->kind != Kind::empty)
            leaves.for_each_group(*leaf, [&](std::uint32_t group, std::uint32_t bits) {
                members += std::popcount(groups[group] & bits);
            });
    }
    return members;
}

Words all_words(const Tree& tree) {
    Decoder leaves(tree);
    Words words;
    while (const std::optional<Leaf> leaf = leaves.next())
        if (leaf->kind != Kind::empty)
            put_leaf(leaves, *leaf, tree.first_row / group_rows, words);
    return words;
}

Words words_near(plwah::Decoder<std::uint32_t> set, const Tree& tree) {
    Decoder leaves(tree);
    Words words;
    const std::uint32_t first_group = tree.first_row / group_rows;
    while (const std::optional<Leaf> leaf = leaves.next()) {
        set.skip_to(leaf->first_group);
        if (set.done() || set.run().first * group_rows >= tree.end_row)
            break;
        if (leaf->kind == Kind::empty || set.run().first >= leaf->end_group())
            continue;
        if (leaf->kind == Kind::full)
            put_leaf(leaves, *leaf, first_group, words);
        else
            put_overlap(leaves, *leaf, set, first_group, words);
    }
    return words;
}

} // namespace plwah::bsp
