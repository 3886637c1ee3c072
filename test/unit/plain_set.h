// The oracle of the tests, a sorted list of members, and random sets of many shapes.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <random>
#include <vector>

#include <gtest/gtest.h>

#include "bitmap/plwah/words.h"

namespace plwah::test {

using Rows = std::vector<Row>;

inline constexpr std::array<Op, 4> all_ops = {Op::unite, Op::intersect, Op::toggle, Op::subtract};

class Random {
  public:
    explicit Random(std::uint64_t seed) : engine_(seed) {}

    std::uint64_t bits() { return engine_(); }
    Row below(std::uint64_t limit) { return static_cast<Row>(engine_() % limit); }
    bool one_in(Row chances) { return below(chances) == 0; }

    // As often small as large.
    Row up_to(Row most) { return below((std::uint64_t{most} >> below(std::bit_width(most))) + 1); }

  private:
    std::mt19937_64 engine_;
};

// Has RapidCheck try the body, which uses GoogleTest's assertions, with this many seeds.
void for_seeds(int cases, const std::function<void(Random&)>& body);

// Stretches that are empty, full, sparse, nearly full or in between.
Rows random_rows(Random& random, Row universe);

Rows uniform_rows(Random& random, Row universe, double density);
Rows rows_between(Row begin, Row end);
Rows plain_result(Op op, const Rows& left, const Rows& right);

} // namespace plwah::test
