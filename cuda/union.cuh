// The OR of many compressed pieces, in place and a batch at a time.
//
// A thread takes one word, which it finds in 32 bits of the batch whatever its size. Threads meet
// only in atomic operations on the result, and no word makes one write outside its piece's rows.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include <thrust/scan.h>

#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"
#include "words.cuh"

namespace plwah::gpu {

// What a thread knows of its word.
template <typename Size>
struct LoneWord {
    Size word;
    Index length; // in groups
    bool has_no_count;
};

// Pieces of 32-bit words have no adaptive counters.
PLWAH_PARALLEL inline LoneWord<Word> lone_word(Word word) {
    return {word, L::length(word), L::is_fill(word) && (word & L::count_mask) == 0};
}

// A 16-bit word comes with the next one in the upper half. The high half of an adaptive counter
// counts as an ordinary fill, and the low half stands for all the groups that this leaves out.
// Three fills of a kind in a row, which no encoder writes, are so read otherwise than by a Decoder.
PLWAH_PARALLEL inline LoneWord<ShortWord> lone_short_word(Word two) {
    using S = ShortLayout;
    const auto word = static_cast<ShortWord>(two);
    const auto next = static_cast<ShortWord>(two >> 16);
    const Index count = word & S::count_mask;
    if (!S::is_low_half(word, next))
        return {word, S::length(word), S::is_fill(word) && count == 0};
    const Index high = next & S::count_mask;
    return {word, count + (high << S::count_bits) - high, high == 0};
}

struct BatchPiece {
    Index first_word;
    Index first_group;
    Row end_row;
    bool has_short_words;

    PLWAH_PARALLEL Index length(Word word) const {
        return has_short_words ? lone_short_word(word).length : lone_word(word).length;
    }
};

struct Batch {
    View<Word> words;
    View<BatchPiece> pieces; // none is empty

    PLWAH_PARALLEL Index piece_of(Index word) const {
        Index low = 0;
        for (Index high = pieces.size; high - low > 1;) {
            const Index middle = (low + high) / 2;
            (pieces[middle].first_word <= word ? low : high) = middle;
        }
        return low;
    }
};

// A one-fill would keep one thread busy for long. Instead it adds 1 to the edge where it begins
// and takes 1 from the edge where it ends; a scan then finds the groups that some fill covers.
struct UnionTarget {
    View<Word> groups;
    View<Word> edges;
    Damage::Reporter reporter;

    // Refuses the words that Decoder refuses.
    template <typename Size>
    PLWAH_PARALLEL void add(LoneWord<Size> lone, std::uint64_t first, Row end_row) const {
        using S = Layout<Size>;
        const std::uint64_t end = first + lone.length;
        const Size last = S::last_group(lone.word);
        const Index whole_groups = end_row / S::group_bits;
        const Size partial = S::bits_below(end_row % S::group_bits);
        const bool fits = end <= whole_groups ||
                          (end == whole_groups + 1 && partial != 0 && (last & ~partial) == 0);
        if (!fits || lone.has_no_count)
            return reporter.report();
        if (S::kind(lone.word) == S::one_fill && first + 1 < end)
            add(Run<Size>{first, end - 1, S::full_group + 0});
        add(Run<Size>{end - 1, end, last});
    }

    PLWAH_PARALLEL void add(const Run<Word>& run) const {
        if (run.bits == 0)
            return;
        if (run.end - run.first > 1) {
            edges.atomic(run.first).fetch_add(1, relaxed);
            edges.atomic(run.end - 1).fetch_sub(1, relaxed);
        }
        groups.atomic(run.end - 1).fetch_or(run.bits, relaxed);
    }

    PLWAH_PARALLEL void add(const Run<ShortWord>& short_run) const {
        for (const Run<Word>& run : in_set_groups(short_run))
            add(run);
    }
};

// A scan that starts afresh in each piece gives every word its place. It can wrap around only
// after a word that does not fit, and add() checks whatever place it is given.
inline void unite_batch(Device& device, Batch batch, UnionTarget target) {
    const Array<Index> owners(device, batch.words.size);
    const Array<Index> lengths(device, batch.words.size);
    const View<Index> piece_of = owners.view();
    const View<Index> offsets = lengths.view();
    parallel_for(device, batch.words.size, [=] PLWAH_PARALLEL(Index i) {
        piece_of[i] = batch.piece_of(i);
        offsets[i] = batch.pieces[piece_of[i]].length(batch.words[i]);
    });
    thrust::exclusive_scan_by_key(device.policy(), piece_of.data, piece_of.data + piece_of.size,
                                  offsets.data, offsets.data);
    parallel_for(device, batch.words.size, [=] PLWAH_PARALLEL(Index i) {
        const BatchPiece piece = batch.pieces[piece_of[i]];
        const std::uint64_t first = std::uint64_t{piece.first_group} + offsets[i];
        if (piece.has_short_words)
            target.add(lone_short_word(batch.words[i]), first, piece.end_row);
        else
            target.add(lone_word(batch.words[i]), first, piece.end_row);
    });
}

inline void apply_fills(Device& device, UnionTarget target) {
    scan(device, target.edges);
    parallel_for(device, target.groups.size, [=] PLWAH_PARALLEL(Index i) {
        if (target.edges[i] != 0)
            target.groups[i] = L::full_group;
    });
}

// While the device works on one lane's batch, the host fills the other lane and uploads it.
using Lanes = std::array<Lane, 2>;

class Union {
    static constexpr Index most_words = 1 << 19;
    static constexpr Index least_words = 256;
    static constexpr Index words_per_piece = 4; // shorter pieces fill a batch early
    static constexpr std::size_t lane_bytes_per_word =
        sizeof(Word) + sizeof(BatchPiece) / words_per_piece;

  public:
    static Lanes make_lanes(System& system) {
        const std::size_t bytes = most_words * lane_bytes_per_word;
        return {Lane(system, bytes), Lane(system, bytes)};
    }

    Union(Device& device, Lanes& lanes, Row universe)
        : device_(device), universe_(universe), damage_(device),
          groups_(Words::zeroed(device, L::groups_for(universe))),
          edges_(Words::zeroed(device, L::groups_for(universe))),
          capacity_(capacity_for(device)), slots_{slot_for(lanes[0]), slot_for(lanes[1])} {
        // A lane may write to its slot only once the stream has got as far as allocating it.
        for (Lane& lane : lanes)
            lane.mark();
        slot().lane.wait();
    }

    Row universe() const { return universe_; }

    // Only copies, unless a batch gets full.
    template <typename Size>
    void add(const Operand<Size>& piece) {
        constexpr bool is_short = sizeof(Size) == sizeof(ShortWord);
        std::span<const Size> rest = piece.words;
        std::uint64_t group = piece.first_group;
        while (!rest.empty()) {
            const auto part = rest.first(std::min<std::size_t>(rest.size(), capacity_ - words_));
            rest = rest.subspan(part.size());
            const BatchPiece header = {words_, static_cast<Index>(group), piece.end_row, is_short};
            const std::span<Word> staged(staged_words() + words_, part.size());
            staged_pieces()[pieces_++] = header;
            if constexpr (is_short) {
                for (std::size_t i = 0; i + 1 < part.size(); ++i)
                    staged[i] = part[i] | Word{part[i + 1]} << 16;
                staged.back() = part.back() | (rest.empty() ? 0 : Word{rest.front()} << 16);
            } else {
                std::ranges::copy(part, staged.begin());
            }
            words_ += part.size();
            if (!rest.empty())
                for (const Word word : staged)
                    group = std::min<std::uint64_t>(group + header.length(word), max_universe);
            if (words_ == capacity_ || pieces_ == capacity_ / words_per_piece)
                flush();
        }
    }

    Words finish() {
        if (words_ > 0)
            flush();
        apply_fills(device_, target());
        damage_.throw_if_reported();
        return std::move(groups_);
    }

  private:
    struct Slot {
        Lane& lane;
        Words words;
        Array<BatchPiece> pieces;
    };

    // Half of the room is for both slots and the arrays of unite_batch; Thrust needs some too.
    static Index capacity_for(const Device& device) {
        const std::size_t bytes_per_word = 2 * lane_bytes_per_word + 2 * sizeof(Index);
        return std::clamp<std::uint64_t>(device.room() / 2 / bytes_per_word, least_words,
                                         most_words);
    }

    Slot slot_for(Lane& lane) {
        return {lane, {device_, capacity_}, {device_, capacity_ / words_per_piece}};
    }

    Slot& slot() { return slots_[batches_ % slots_.size()]; }
    Word* staged_words() { return static_cast<Word*>(slot().lane.memory()); }
    BatchPiece* staged_pieces() {
        return reinterpret_cast<BatchPiece*>(staged_words() + capacity_);
    }
    UnionTarget target() const { return {groups_.view(), edges_.view(), damage_.reporter()}; }

    void flush() {
        const BlockedSignals blocked;
        const Batch batch{{slot().words.view().data, words_}, {slot().pieces.view().data, pieces_}};
        slot().lane.send(batch.words.data, staged_words(), words_ * sizeof(Word));
        slot().lane.send(batch.pieces.data, staged_pieces(), pieces_ * sizeof(BatchPiece));
        unite_batch(device_, batch, target());
        slot().lane.mark();
        ++batches_;
        words_ = pieces_ = 0;
        slot().lane.wait();
    }

    Device& device_;
    Row universe_;
    Damage damage_;
    Words groups_;
    Words edges_;
    Index capacity_; // the words of a batch
    std::array<Slot, 2> slots_;
    std::size_t batches_ = 0;
    Index words_ = 0; // in the batch that is being filled
    Index pieces_ = 0;
};

} // namespace plwah::gpu
