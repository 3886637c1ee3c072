// The index's own codecs, through the code of src/bitmap.
#pragma once

#include "bitmap/bsp/encoder.h"
#include "bitmap/bsp/operand.h"
#include "bitmap/plwah/encoder.h"
#include "bitmap/row_collector.h"
#include "bitmap/row_set.h"
#include "bitmap/simd/kernels.h"
#include "format.h"

namespace plwah::codecs {

template <typename Word, bool vectorised>
struct Plwah {
    using Group = Word;
    static constexpr unsigned group_bits = Layout<Word>::group_bits;

    static std::vector<Word> encode(const Set& set) {
        Encoder<Word> encoder;
        for (const Member member : set)
            encoder.add(member);
        return {encoder.words().begin(), encoder.words().end()};
    }

    static void read(const std::vector<Word>& words, auto sink) {
        for (Decoder<Word> runs(words); !runs.done(); runs.advance())
            for (std::uint64_t group = runs.run().first; group < runs.run().end; ++group)
                sink.put(group, runs.run().bits);
    }

    static void unite(const std::vector<Word>& words, Word* dense, Member universe) {
        const Operand<Word> operand{words, 0, universe};
        if constexpr (vectorised)
            simd::kernels<Word>().apply[static_cast<std::size_t>(Op::unite)](dense, operand);
        else
            apply_in_place<Op::unite>(dense, operand);
    }
};

template <typename Reader>
void append_all(Reader reader, Set& members) {
    std::array<Row, 1024> batch;
    while (const std::size_t count = reader.read(batch))
        members.insert(members.end(), batch.begin(), batch.begin() + count);
}

// Pieces of a page each, united in a RowSet, as in an index with this codec. The universe is at
// most that of a segment.
template <plwah::Codec codec>
class AsInIndex : public Encoded {
  public:
    AsInIndex(std::span<const Set> sets, Member universe) : united_(codec, universe) {
        constexpr std::size_t page_room = 8152;
        RowCollector collector(universe);
        for (const Set& set : sets) {
            collector.clear();
            collector.add(set);
            collector.encode(codec);
            std::vector<Piece>& pieces = bitmaps_.emplace_back();
            while (std::optional<Piece> piece = collector.next_piece(page_room)) {
                bytes_ += piece->bytes.size();
                piece->bytes = pages_.emplace_back(piece->bytes.begin(), piece->bytes.end());
                pieces.push_back(*piece);
            }
        }
    }

    std::size_t words() const override { return bytes_; }
    std::size_t word_bytes() const override { return 1; }

    Set decode(std::size_t index) const override {
        Set members;
        for (const Piece& piece : bitmaps_[index])
            append_all(PieceReader(piece), members);
        return members;
    }

    // The set is read, because until then it may put off a part of the work.
    void unite() override {
        united_ = RowSet(codec, united_.universe());
        united_.expect(bitmaps_.size(), bytes_);
        for (const std::vector<Piece>& pieces : bitmaps_)
            for (const Piece& piece : pieces)
                united_.unite(piece);
        united_.empty();
    }

    Set united() const override {
        Set members;
        append_all(RowSet::Reader(united_), members);
        return members;
    }

  private:
    std::vector<std::vector<std::byte>> pages_;
    std::vector<std::vector<Piece>> bitmaps_;
    std::size_t bytes_ = 0;
    RowSet united_;
};

// Always the tree, where the index would take PLWAH32 for a key if that is smaller.
class BspTrees : public Encoded {
  public:
    BspTrees(std::span<const Set> sets, Member universe) : universe_(universe) {
        for (const Set& set : sets)
            trees_.push_back(encode(set));
    }

    std::size_t words() const override {
        std::size_t total = 0;
        for (const auto& bytes : trees_)
            total += bytes.size();
        return total;
    }

    std::size_t word_bytes() const override { return 1; }

    Set decode(std::size_t index) const override {
        Set members;
        append_all(bsp::Reader({0, universe_, trees_[index]}), members);
        return members;
    }

    void unite() override {
        dense_.resize(Layout<std::uint32_t>::groups_for(universe_));
        std::fill(dense_.begin(), dense_.end(), 0);
        for (const auto& bytes : trees_)
            bsp::apply_in_place(Op::unite, dense_.data(), {0, universe_, bytes});
    }

    Set united() const override { return members_of<Layout<std::uint32_t>::group_bits>(dense_); }

  private:
    std::vector<std::byte> encode(const Set& set) const {
        std::size_t next = 0;
        const bsp::Source source = [&](std::span<Row> out) {
            const std::size_t count = std::min(out.size(), set.size() - next);
            std::copy_n(set.data() + next, count, out.data());
            next += count;
            return count;
        };
        bsp::Encoder encoder;
        const std::size_t bytes = encoder.plan(universe_, source);
        next = 0;
        const auto tree = encoder.next_piece(std::max<std::size_t>(bytes, 64), source);
        return tree ? std::vector(tree->bytes.begin(), tree->bytes.end())
                    : std::vector<std::byte>();
    }

    Member universe_;
    std::vector<std::vector<std::byte>> trees_;
    std::vector<std::uint32_t> dense_;
};

inline std::vector<Codec> shipped_codecs() {
    return {
        codec_for<InFormat<Plwah<std::uint32_t, true>>>("PLWAH32"),
        codec_for<InFormat<Plwah<std::uint32_t, false>>>("PLWAH32, scalar"),
        codec_for<InFormat<Plwah<std::uint64_t, true>>>("PLWAH64"),
        codec_for<BspTrees>("BSP"),
    };
}

} // namespace plwah::codecs
