// AND that jumps over one operand's literals where the other has a zero fill: Meta+WAH, adapted to
// PLWAH. The index skips in other ways, and skipping.cpp times this beside them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "../../unit/merge_words.h"

namespace plwah::codecs {

// Consecutive literals. As it names its group, a jump to it also passes all the fills before it.
struct LiteralRun {
    std::uint32_t first_word;
    std::uint32_t first_group;
    std::uint32_t size;
};

// Canonical words, which must outlive this, and where their long runs of literals are.
template <typename Word>
class AnnotatedWords {
    using L = Layout<Word>;

  public:
    // Keeps the runs to 1/32 of the size of the words.
    static constexpr std::size_t shortest_run = 32 * sizeof(LiteralRun) / sizeof(Word);

    explicit AnnotatedWords(std::span<const Word> all) : words_(all) {
        std::uint64_t group = 0;
        for (std::size_t at = 0; at < all.size(); ++at) {
            const std::size_t size =
                std::find_if(all.begin() + at, all.end(), L::is_fill) - (all.begin() + at);
            if (size >= shortest_run && group + size <= std::numeric_limits<std::uint32_t>::max())
                runs_.push_back({static_cast<std::uint32_t>(at), static_cast<std::uint32_t>(group),
                                 static_cast<std::uint32_t>(size)});
            literals_ += size;
            at += size;
            if (at == all.size())
                break;
            const bool is_high_half = at > 0 && L::is_bare(all[at - 1], L::kind(all[at]));
            const std::uint64_t count = all[at] & L::count_mask;
            group += size + (is_high_half ? count << L::count_bits : count) + L::has_list(all[at]);
        }
    }

    std::span<const Word> words() const { return words_; }
    std::span<const LiteralRun> runs() const { return runs_; }
    std::size_t literals() const { return literals_; } // in all the words

  private:
    std::span<const Word> words_;
    std::vector<LiteralRun> runs_;
    std::size_t literals_ = 0;
};

// A Decoder that skips by the runs.
template <typename Word>
class JumpingDecoder : public Decoder<Word> {
  public:
    explicit JumpingDecoder(const AnnotatedWords<Word>& bitmap)
        : Decoder<Word>(bitmap.words()), words_(bitmap.words().size()), runs_(bitmap.runs()) {}

    void skip_to(std::uint64_t group) {
        if (!runs_.empty() && runs_.front().first_group <= group)
            jump_towards(group);
        Decoder<Word>::skip_to(group);
    }

  private:
    void jump_towards(std::uint64_t group) {
        while (runs_.size() > 1 && runs_[1].first_group <= group)
            runs_ = runs_.subspan(1);
        const LiteralRun run = runs_.front();
        const std::size_t step = std::min<std::uint64_t>(group - run.first_group, run.size);
        if (step == run.size)
            runs_ = runs_.subspan(1);
        // No word is unread while a one-fill's position list is still to come.
        if (this->unread().empty() && this->run().end <= group)
            this->advance();
        const std::size_t next_word = words_ - this->unread().size();
        if (run.first_word + step > next_word)
            this->jump(
                {run.first_word + step - next_word, run.first_group + step - this->next_group()});
    }

    std::size_t words_;
    std::span<const LiteralRun> runs_; // those not yet passed
};

inline constexpr double default_delta = 0.1;

// The paper's equation 1. With a delta of 0 or less this always holds, and above 1 it never does.
template <typename Word>
bool is_worth_jumping(const AnnotatedWords<Word>& left, const AnnotatedWords<Word>& right,
                      double delta = default_delta) {
    const auto [fewer, more] = std::minmax({left.literals(), right.literals()});
    const std::size_t words = std::max<std::size_t>(left.words().size() + right.words().size(), 1);
    return static_cast<double>(more - fewer) / static_cast<double>(words) >= delta;
}

template <typename Word>
Encoder<Word> intersect_annotated(const AnnotatedWords<Word>& left,
                                  const AnnotatedWords<Word>& right, double delta = default_delta) {
    if (!is_worth_jumping(left, right, delta))
        return merge_words<Op::intersect>(left.words(), right.words());
    JumpingDecoder<Word> left_runs(left);
    JumpingDecoder<Word> right_runs(right);
    Encoder<Word> result;
    while (!left_runs.done() && !right_runs.done()) {
        const Run<Word>& a = left_runs.run();
        const Run<Word>& b = right_runs.run();
        if (a.first < b.first) {
            left_runs.skip_to(b.first);
        } else if (b.first < a.first) {
            right_runs.skip_to(a.first);
        } else {
            const std::uint64_t stop = std::min(a.end, b.end);
            result.put({a.first, stop, a.bits & b.bits});
            left_runs.consume(stop);
            right_runs.consume(stop);
        }
    }
    return result;
}

} // namespace plwah::codecs
