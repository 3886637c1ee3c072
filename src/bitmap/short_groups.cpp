#include "bitmap/short_groups.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "bitmap/plwah/merge.h"
#include "bitmap/simd/kernels.h"

namespace plwah {
namespace {

// Taking a word to groups of another size costs about as much more as clearing and regrouping this
// many short groups.
constexpr std::size_t groups_per_crossing_word = 8;

// Regrouping goes by so many periods at a time, which stay in the first-level cache.
constexpr std::size_t periods_per_step = 32;

std::uint32_t set_group_at(std::uint64_t period_start) {
    return static_cast<std::uint32_t>(period_start / period_short_groups * period_set_groups);
}

std::size_t periods_in(std::size_t set_groups) {
    return (set_groups + period_set_groups - 1) / period_set_groups;
}

std::size_t short_groups_for(std::span<const SetWord> set) {
    return periods_in(set.size()) * period_short_groups + simd::regroup_slack;
}

std::size_t groups_in(const Operand<ShortWord>& operand) {
    return ShortLayout::groups_for(operand.end_row) - operand.first_group;
}

bool is_dense(const Operand<ShortWord>& operand) {
    return operand.words.size() * groups_per_crossing_word >= groups_in(operand);
}

// Lets the kernel take as many of the words as it will, and gives the others to `use_run`.
template <typename Kernel, typename UseRun>
void walk_words(const Operand<ShortWord>& operand, Kernel kernel, UseRun use_run) {
    // A kernel gives up on a vector for one unusual word, so it is not asked again at once.
    constexpr unsigned runs_between_tries = 16;
    unsigned wait = 0;
    for (Decoder<ShortWord> runs = operand.decoder(); !runs.done(); runs.advance()) {
        use_run(runs.run());
        if (wait-- == 0) {
            const auto group = static_cast<std::uint32_t>(runs.next_group());
            const Progress progress = kernel({runs.unread(), group, operand.end_row});
            runs.jump(progress);
            wait = progress.words == 0 ? runs_between_tries : 0;
        }
    }
}

template <typename Use>
void for_each_set_run(const Run<ShortWord>& short_run, Use use) {
    for (const Run<SetWord>& run : in_set_groups(short_run))
        if (run.bits != 0)
            use(run);
}

template <typename Word>
std::uint32_t count_run(const Word* groups, const Run<Word>& run) {
    std::uint32_t members = 0;
    for (std::uint64_t group = run.first; group < run.end; ++group)
        members += std::popcount<Word>(groups[group] & run.bits);
    return members;
}

void unite_short(ShortWord* groups, const Operand<ShortWord>& operand) {
    const auto unite = simd::kernels<ShortWord>().unite;
    walk_words(
        operand, [=](const Operand<ShortWord>& rest) { return unite(groups, rest); },
        [=](const Run<ShortWord>& run) { apply_run<Op::unite>(groups, run); });
}

template <Op op>
void apply_across(SetWord* set, const Operand<ShortWord>& operand) {
    const simd::Kernels<ShortWord>& kernels = simd::kernels<ShortWord>();
    const auto apply = op == Op::unite ? kernels.unite_across : kernels.subtract_across;
    walk_words(
        operand, [=](const Operand<ShortWord>& rest) { return apply(set, rest); },
        [=](const Run<ShortWord>& short_run) {
            for_each_set_run(short_run, [=](const Run<SetWord>& run) { apply_run<op>(set, run); });
        });
}

// Calls `use` with each stretch of the set, and with the same rows of `groups` in groups like it.
template <typename Use>
void for_each_regrouped(std::span<SetWord> set, const ShortWord* groups, Use use) {
    constexpr std::size_t step = periods_per_step * period_set_groups;
    const auto regroup = simd::kernels<ShortWord>().to_set_groups;
    alignas(64) std::array<SetWord, step + simd::regroup_slack> regrouped;
    for (std::size_t at = 0; at < set.size(); at += step) {
        const std::size_t size = std::min(step, set.size() - at);
        regroup(groups, periods_in(size), regrouped.data());
        use(&set[at], std::span(regrouped).first(size));
        groups += periods_per_step * period_short_groups;
    }
}

// The same for an operand, in its own range of the set.
template <typename Use>
void for_each_uncompressed(std::span<SetWord> set, const Operand<ShortWord>& operand, Use use) {
    const Row first_row = operand.first_group * ShortLayout::group_bits;
    const Row rows = operand.end_row - first_row;
    const std::span<SetWord> part =
        set.subspan(set_group_at(operand.first_group), SetLayout::groups_for(rows));
    Vector<ShortWord> groups(short_groups_for(part));
    unite_short(groups.data(), {operand.words, 0, rows});
    for_each_regrouped(part, groups.data(), use);
}

void copy_to_short_groups(std::span<const SetWord> set, Vector<ShortWord>& groups) {
    constexpr std::size_t step = periods_per_step * period_set_groups;
    groups.resize(short_groups_for(set));
    // The kernel reads a little on either side of its periods, where the set may have ended.
    std::array<SetWord, step + 2 * simd::regroup_slack> padded{};
    SetWord* const part = &padded[simd::regroup_slack];
    for (std::size_t at = 0; at < set.size(); at += step) {
        const std::size_t size = std::min(step, set.size() - at);
        std::fill(std::copy_n(&set[at], size, part), part + step, 0);
        simd::kernels<ShortWord>().to_short_groups(part, periods_in(size),
                                                   &groups[periods_in(at) * period_short_groups]);
    }
}

// Takes runs of short groups, as an Encoder does.
struct Widener {
    std::uint32_t first_group; // of the result, among the set's groups
    Encoder<SetWord> words{};

    void put(const Run<ShortWord>& short_run) {
        for_each_set_run(short_run, [this](const Run<SetWord>& run) {
            words.put({run.first - first_group, run.end - first_group, run.bits});
        });
    }
};

} // namespace

// One bitmap never repays the second form.
void ShortGroups::expect(std::size_t bitmaps, std::size_t bytes) {
    if (bitmaps > 1)
        spent_ = bytes / sizeof(ShortWord) * groups_per_crossing_word;
}

// If it is not, the operand is charged for going without.
bool ShortGroups::is_worth_keeping(std::span<const SetWord> set,
                                   const Operand<ShortWord>& operand) {
    if (spent_ >= set.size() * SetLayout::group_bits / ShortLayout::group_bits)
        return true;
    spent_ += std::min(operand.words.size() * groups_per_crossing_word, groups_in(operand));
    return false;
}

void ShortGroups::release(std::span<SetWord> set) {
    if (deferred_)
        for_each_regrouped(set, groups_.data(),
                           simd::kernels<SetWord>().combine[static_cast<std::size_t>(*deferred_)]);
    groups_ = Vector<ShortWord>(groups_.get_allocator());
    deferred_.reset();
    spent_ = 0;
}

void ShortGroups::apply(Op op, std::span<SetWord> set, const Operand<ShortWord>& operand) {
    before_changing(set, op);
    const bool goes_by_union = op == Op::unite || op == Op::subtract;
    if (goes_by_union && !deferred_ && is_worth_keeping(set, operand)) {
        groups_.resize(short_groups_for(set));
        deferred_ = op;
    }
    if (deferred_)
        unite_short(groups_.data(), operand);
    else if (!goes_by_union || is_dense(operand))
        for_each_uncompressed(set, operand,
                              simd::kernels<SetWord>().combine[static_cast<std::size_t>(op)]);
    else if (op == Op::unite)
        apply_across<Op::unite>(set.data(), operand);
    else
        apply_across<Op::subtract>(set.data(), operand);
}

std::uint32_t ShortGroups::count_common(std::span<SetWord> set, const Operand<ShortWord>& operand) {
    before_reading(set);
    if (groups_.empty() && is_worth_keeping(set, operand))
        copy_to_short_groups(set, groups_);

    const simd::Kernels<ShortWord>& kernels = simd::kernels<ShortWord>();
    std::uint32_t members = 0;
    if (!groups_.empty()) {
        walk_words(
            operand,
            [&](const Operand<ShortWord>& rest) {
                return kernels.count_common(groups_.data(), rest, members);
            },
            [&](const Run<ShortWord>& run) { members += count_run(groups_.data(), run); });
    } else if (is_dense(operand)) {
        for_each_uncompressed(set, operand, [&](const SetWord* part, std::span<SetWord> bits) {
            simd::kernels<SetWord>().combine[static_cast<std::size_t>(Op::intersect)](
                bits.data(), {part, bits.size()});
            members += simd::kernels<SetWord>().count(bits);
        });
    } else {
        walk_words(
            operand,
            [&](const Operand<ShortWord>& rest) {
                return kernels.count_across(set.data(), rest, members);
            },
            [&](const Run<ShortWord>& short_run) {
                for_each_set_run(short_run, [&](const Run<SetWord>& run) {
                    members += count_run(set.data(), run);
                });
            });
    }
    return members;
}

Encoder<SetWord> widen_all(const Operand<ShortWord>& operand) {
    Widener widener{set_group_at(operand.first_group)};
    Decoder<ShortWord> runs = operand.decoder();
    copy_runs(runs, Decoder<ShortWord>::no_group, widener);
    return std::move(widener.words);
}

Encoder<SetWord> widen_near(Decoder<SetWord> set, const Operand<ShortWord>& operand) {
    Widener widener{set_group_at(operand.first_group)};
    Decoder<ShortWord> runs = operand.decoder();
    runs.skip_with(simd::kernels<ShortWord>().leap);
    for (set.skip_to(widener.first_group); !set.done() && !runs.done(); set.advance()) {
        runs.skip_to(set.run().first * SetLayout::group_bits / ShortLayout::group_bits);
        copy_runs(runs, ShortLayout::groups_for(set.run().end * SetLayout::group_bits), widener);
    }
    return std::move(widener.words);
}

} // namespace plwah
