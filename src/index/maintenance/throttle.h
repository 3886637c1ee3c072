// Keeps inserters from attempting, again and again, work that their statements have no time for.
//
// A cancelled backend cannot write anything, so an attempt is noted in the metapage before it
// begins and struck out when it ends. Whoever finds a note while nobody is at work knows that an
// attempt failed. For some rounds after that, only work of half its size or less is attempted, and
// each further failure doubles the number of rounds. VACUUM forgets the failures.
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
