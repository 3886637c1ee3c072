#include "index/maintenance/throttle.h"

#include <bit>

namespace plwah {

namespace {

constexpr std::uint32_t first_rounds = 16;
constexpr std::uint8_t max_doublings = 24;
constexpr std::uint8_t max_size = 32;

void note_failure(Backoff& backoff) {
    // A failure during a backoff lowers the ceiling further, but does not prolong the backoff.
    if (backoff.rounds_left == 0) {
        backoff.failures = std::min(backoff.failures, max_doublings);
        backoff.rounds_left = first_rounds << backoff.failures++;
    }
    backoff.ceiling = std::max(backoff.size - 1, 0);
    backoff.unfinished = backoff.size = 0;
}

} // namespace

Throttle::Throttle(const IndexFile& index, Kind kind, bool alone) : index_(index), kind_(kind) {
    const Backoff seen = read_metapage(index).*kind;
    if (seen.rounds_left == 0 && (seen.unfinished == 0 || !alone))
        return;

    const BlockNumber blocks = index.blocks();
    LockedMetapage meta(index);
    Backoff& backoff = *meta.*kind;
    if (alone && backoff.unfinished > 0) {
        note_failure(backoff);
        // The pages that the attempt wrote are free but not in the map, so a sweep is due.
        meta->unswept_blocks = blocks;
    }
    if (backoff.rounds_left > 0) {
        --backoff.rounds_left;
        ceiling_ = std::uint64_t{1} << std::min(backoff.ceiling, max_size);
    }
    meta.commit();
}

void Throttle::begin(std::uint64_t pages) const {
    LockedMetapage meta(index_);
    Backoff& backoff = *meta.*kind_;
    backoff.unfinished += backoff.unfinished < UINT8_MAX ? 1 : 0;
    // Sizes are kept as base-2 logarithms, rounded down, so that they fit a byte.
    backoff.size = std::max<std::uint8_t>(backoff.size, std::bit_width(pages / 2));
    meta.commit();
}

void Throttle::end() const {
    LockedMetapage meta(index_);
    Backoff& backoff = *meta.*kind_;
    backoff.unfinished -= backoff.unfinished > 0 ? 1 : 0;
    if (backoff.unfinished == 0)
        backoff.size = 0;
    meta.commit();
}

void forget_failed_attempts(const IndexFile& index) {
    LockedMetapage meta(index);
    if (meta->seals.failures == 0 && meta->merges.failures == 0)
        return;
    for (Backoff* const backoff : {&meta->seals, &meta->merges})
        backoff->rounds_left = backoff->failures = 0;
    meta.commit();
}

} // namespace plwah
