// Exponential backoff for the seals and merges of inserters, so that they do not keep starting work
// that is then cancelled, as by statement_timeout.
//
// A cancelled backend cannot record its failure. So an attempt is counted in the metapage before it
// begins and uncounted when it ends, and whoever finds a count while nobody is at work knows that
// an attempt failed. For some rounds after that, only work of at most half its size is attempted.
// Each further failure doubles the number of rounds, and VACUUM resets them.
#pragma once

#include "index/file/metapage.h"

namespace plwah {

class Throttle {
  public:
    using Kind = Backoff Metapage::*;

    // Starts a round. `alone` says that no attempt of this kind is under way or can begin.
    Throttle(const IndexFile& index, Kind kind, bool alone);

    // How many of the wanted pages of work to attempt in this round.
    std::uint64_t allowance(std::uint64_t wanted) const { return std::min(wanted, ceiling_); }

    // If `work` throws, the attempt stays counted as unfinished.
    template <typename Work>
    void attempt(std::uint64_t pages, Work&& work) const {
        begin(pages);
        work();
        end();
    }

  private:
    void begin(std::uint64_t pages) const;
    void end() const;

    const IndexFile& index_;
    Kind kind_;
    std::uint64_t ceiling_ = UINT64_MAX;
};

void forget_failed_attempts(const IndexFile& index);

} // namespace plwah
