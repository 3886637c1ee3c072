// Two whole compressed bitmaps merged into a third.
#pragma once

#include "bitmap/plwah/merge.h"

namespace plwah {

template <Op op, typename Word>
Encoder<Word> merge_words(std::span<const Word> left, std::span<const Word> right) {
    Decoder<Word> left_runs(left);
    Decoder<Word> right_runs(right);
    Encoder<Word> result;
    merge_runs<op>(left_runs, right_runs, Decoder<Word>::no_group, result);
    return result;
}

} // namespace plwah
