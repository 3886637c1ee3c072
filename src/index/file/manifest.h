// What the index consists of at one instant, and how to read it while it changes.
#pragma once

#include "index/file/claim.h"
#include "index/file/metapage.h"

namespace plwah {

struct Manifest {
    Metapage meta;
    Vector<SegmentEntry> segments;
    Vector<BlockNumber> overflow_blocks;
    bool use_heap =
        false; // the manifest is empty, and the reader has to get all rows from the table

    const SegmentEntry* find(Owner id) const;

    // Whether the owner's pages are part of the index.
    bool includes(Owner owner) const;
};

// What becomes of a reader that keeps losing on a standby, where it cannot hold up page reuse.
enum class LastResort { error, heap };

// The tries of one reader; see read_consistently.
class ReadAttempts {
  public:
    ReadAttempts(const IndexFile& index, LastResort last_resort)
        : index_(index), last_resort_(last_resort) {}

    Manifest begin();

    // After a StaleLink. Raises an ERROR if trying again is no use.
    void lost(const StaleLink& link);

  private:
    const IndexFile& index_;
    LastResort last_resort_;
    bool use_heap_ = false;
    std::optional<std::uint64_t> generation_;
    unsigned losses_ = 0;
    std::optional<pg::NumberedLock> reuse_suspended_;
};

// Runs a reader on the current manifest. Readers hold no lock, so the pages under one can be
// retired and reused; it then gets a StaleLink and is run again on the newer manifest.
template <typename Reader>
auto read_consistently(const IndexFile& index, Reader&& reader,
                       LastResort last_resort = LastResort::error) {
    return index.checked([&] {
        for (ReadAttempts attempts(index, last_resort);;) {
            try {
                return reader(attempts.begin());
            } catch (const StaleLink& link) {
                attempts.lost(link);
            }
        }
    });
}

Manifest read_manifest(const IndexFile& index);

} // namespace plwah
