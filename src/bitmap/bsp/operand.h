// A BSP tree as an operand of a set of 32-bit words. Its rows lie below max_universe.
#pragma once

#include <cstdint>

#include "bitmap/bsp/decoder.h"
#include "bitmap/plwah/decoder.h"
#include "bitmap/plwah/encoder.h"

namespace plwah::bsp {

// `groups` is an uncompressed bitmap, a group to a word. Only the tree's range of rows changes.
void apply_in_place(Op op, std::uint32_t* groups, const Tree& tree);
std::uint32_t count_in_place(const std::uint32_t* groups, const Tree& tree);

// The tree as words that begin at its first group.
plwah::Encoder<std::uint32_t> all_words(const Tree& tree);

// The same, but right only in the groups where the set has members. Leaves that have no such group
// are not decompressed.
plwah::Encoder<std::uint32_t> words_near(plwah::Decoder<std::uint32_t> set, const Tree& tree);

} // namespace plwah::bsp
