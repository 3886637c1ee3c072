// The choice of instruction set for the kernels. The best one is in use until another is set.
#pragma once

#include <cstddef>
#include <span>

namespace plwah::simd {

// Lower-case names of the targets that this CPU runs, best first and "scalar" last.
std::span<const char* const> targets();

const char* current_target();

// Takes an index into targets(). Other users of Highway in the process are not affected.
void set_target(std::size_t index);

} // namespace plwah::simd
