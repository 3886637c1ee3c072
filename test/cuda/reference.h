// What the CPU makes of a set, and other help that the tests of the module share.
#pragma once

#include <functional>

#include "../unit/plain_set.h"
#include "bitmap/plwah/encoder.h"
#include "gpu.h"

namespace plwah::test {

inline Words words_of(const Encoder<Word>& encoder) {
    return {encoder.words().begin(), encoder.words().end()};
}

inline Words encoded(const Rows& rows) {
    Encoder<Word> encoder;
    for (const Row row : rows)
        encoder.add(row);
    return words_of(encoder);
}

inline Words extended(const Rows& rows, Row universe) {
    Words groups(L::groups_for(universe));
    for (const Row row : rows)
        groups[row / L::group_bits] |= Word{1} << row % L::group_bits;
    return groups;
}

inline void damage(Random& random, Words& words) {
    if (words.empty() || random.one_in(4))
        words.push_back(random.one_in(2) ? 0 : L::zero_fill | random.below(3));
    Word& word = words[random.below(words.size())];
    word =
        random.one_in(4) ? static_cast<Word>(random.bits()) : word ^ Word { 1 } << random.below(32);
}

// Resets the device afterwards.
inline PlwahGpuStatus status_of(Gpu& gpu, const std::function<void()>& calls) {
    PlwahGpuStatus status = PLWAH_GPU_OK;
    try {
        calls();
    } catch (const GpuError& error) {
        status = error.status;
        EXPECT_STRNE(error.what(), "");
    }
    gpu.call(&Module::reset, Gpu::ample_memory);
    return status;
}

} // namespace plwah::test
