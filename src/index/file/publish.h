#pragma once

#include "index/file/index.h"

namespace plwah {

// The caller holds the claim on everything that a publication names.
struct ManifestChange {
    std::span<const SegmentEntry> retired{};
    std::optional<SegmentEntry> added{};
    std::optional<PageLink> pending_head{}; // retires the pending pages before it
};

// Changes the manifest, in one WAL record.
void publish(const IndexFile& index, const ManifestChange& change);

} // namespace plwah
