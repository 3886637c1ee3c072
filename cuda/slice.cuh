// Bitmaps as the device keeps them between queries.
//
// All that can be done once is done when a slice is built, on the host: the CPU's own decoder
// checks the words, and they are recoded so that a thread can start anywhere and need not loop.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "bitmap/plwah/in_place.h"
#include "bitmap/plwah/short_words.h"
#include "words.cuh"

namespace plwah::gpu {

// One thread's share of a bitmap, which it reads as one sector of device memory. The words are
// literals and zero fills, so each has members in at most one group, its last. Unused ones are
// zero, and no member lies outside the slice's universe.
struct alignas(32) Chunk {
    static constexpr unsigned capacity = 6;

    std::uint32_t rank;
    Index first_group;
    Word words[capacity];
};
static_assert(sizeof(Chunk) == 32);

// The chunks of some bitmaps, in device memory.
class Slice {
  public:
    // Far more than the backend puts into one; it keeps a union's chunks countable in an Index.
    static constexpr std::size_t most_chunks = 1 << 22;

    Slice(Device& device, Row universe, std::span<const Chunk> chunks)
        : universe_(universe), memory_(device, std::max(chunks.size(), least_chunks)),
          chunks_(memory_.upload(chunks)) {}

    Row universe() const { return universe_; }
    View<Chunk> chunks() const { return chunks_; }
    std::size_t bytes() const { return memory_.bytes(); }

  private:
    // Even an empty slice takes room, so that the device's limit bounds the host's records too.
    static constexpr std::size_t least_chunks = 16;

    Row universe_;
    Array<Chunk> memory_;
    View<Chunk> chunks_;
};

class SliceBuilder {
  public:
    SliceBuilder(Row universe, std::uint64_t memory_limit)
        : universe_(universe),
          most_chunks_(std::min<std::uint64_t>(memory_limit / sizeof(Chunk), Slice::most_chunks)) {}

    Row universe() const { return universe_; }
    std::span<const Chunk> chunks() const { return chunks_; }

    template <typename Size>
    void add(std::uint32_t rank, const Operand<Size>& piece) {
        PieceWriter writer(chunks_, rank);
        for (Decoder<Size> runs(piece.words, piece.end_row, piece.first_group); !runs.done();
             runs.advance())
            writer.add(runs.run());
        writer.flush();
        expect(chunks_.size() <= most_chunks_, PLWAH_GPU_NO_MEMORY,
               "the device memory limit is reached");
    }

  private:
    class PieceWriter {
      public:
        PieceWriter(std::vector<Chunk>& chunks, std::uint32_t rank)
            : chunks_(chunks), rank_(rank) {}

        // A run of ones becomes literals. That adds at most one word for every 31 members.
        void add(const Run<Word>& run) {
            for (auto group = static_cast<Index>(run.first); run.bits != 0 && group < run.end;
                 ++group) {
                if (group != group_)
                    flush();
                group_ = group;
                bits_ |= run.bits;
            }
        }

        void add(const Run<ShortWord>& short_run) {
            for (const Run<Word>& run : in_set_groups(short_run))
                add(run);
        }

        void flush() {
            if (bits_ == 0)
                return;
            const Index gap = group_ - next_group_;
            const bool fits_list = (bits_ & (bits_ - 1)) == 0;
            if (used_ + (gap == 0 || fits_list ? 1 : 2) > Chunk::capacity) {
                chunks_.push_back({rank_, group_, {bits_}});
                used_ = 1;
            } else if (gap == 0) {
                put(bits_);
            } else if (fits_list) {
                put(L::zero_fill | Word(std::bit_width(bits_)) << L::count_bits | gap);
            } else {
                put(L::zero_fill | gap);
                put(bits_);
            }
            next_group_ = group_ + 1;
            bits_ = 0;
        }

      private:
        void put(Word word) { chunks_.back().words[used_++] = word; }

        std::vector<Chunk>& chunks_;
        std::uint32_t rank_;
        unsigned used_ = Chunk::capacity; // words of the last chunk; a piece begins a new one
        Index next_group_ = 0;            // after those words
        Index group_ = 0;                 // to which a 16-bit word may yet add members
        Word bits_ = 0;
    };

    Row universe_;
    std::size_t most_chunks_;
    std::vector<Chunk> chunks_;
};

} // namespace plwah::gpu
