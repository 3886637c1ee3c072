#include "bitmap/simd/targets.h"

#include <algorithm>
#include <array>

#include <hwy/targets.h>

#include "bitmap/simd/kernels.h"

namespace plwah::simd {
namespace {

template <Op op, typename Word>
void scalar_combine(Word* groups, std::span<const Word> other) {
    for (std::size_t i = 0; i < other.size(); ++i)
        groups[i] = combine_bits<op>(groups[i], other[i]);
}

template <typename Word>
std::uint32_t scalar_count(std::span<const Word> groups) {
    std::uint32_t members = 0;
    for (const Word bits : groups)
        members += std::popcount(bits);
    return members;
}

template <typename Word>
std::size_t scalar_count_leading_empty(std::span<const Word> groups) {
    return std::find_if(groups.begin(), groups.end(), [](Word bits) { return bits != 0; }) -
           groups.begin();
}

template <typename Word>
constexpr Kernels<Word> scalar_kernels = {
    .apply = {apply_in_place<Op::unite>, apply_in_place<Op::intersect>, apply_in_place<Op::toggle>,
              apply_in_place<Op::subtract>},
    .count_common = count_in_place,
    .combine = {scalar_combine<Op::unite>, scalar_combine<Op::intersect>,
                scalar_combine<Op::toggle>, scalar_combine<Op::subtract>},
    .count = scalar_count,
    .count_leading_empty = scalar_count_leading_empty,
    .leap = [](std::span<const Word>, std::uint64_t) { return Progress{}; },
    .list_words = [](const Operand<Word>&, std::span<Row>) { return Listed{}; },
    .list_groups = [](std::span<const Word>, std::size_t, std::span<Row>) { return Listed{}; },
};

constexpr Target scalar_target = {0,
                                  scalar_short_kernels,
                                  scalar_kernels<std::uint32_t>,
                                  scalar_kernels<std::uint64_t>,
                                  {unpack_plane, mark_range, gather_parts, pick_parts, join_parts}};

// The targets that this CPU runs.
class TargetList {
  public:
    TargetList() {
        const std::int64_t supported = hwy::SupportedTargets();
        for (const Target* target : highway_targets())
            if (target != nullptr && (target->highway_id & supported) != 0 && size_ + 1 < capacity)
                add(*target, hwy::TargetName(target->highway_id));
        add(scalar_target, "scalar");
    }

    std::span<const char* const> names() const { return {names_.data(), size_}; }
    const char* chosen_name() const { return names_[chosen_]; }
    const Target& chosen() const { return *targets_[chosen_]; }
    void choose(std::size_t index) { chosen_ = std::min(index, size_ - 1); }

  private:
    static constexpr std::size_t capacity = 16;
    using Spelling = std::array<char, 24>;

    void add(const Target& target, const char* name) {
        Spelling& spelling = spellings_[size_];
        // Not tolower, which follows the locale.
        for (std::size_t i = 0; name[i] != '\0' && i + 1 < spelling.size(); ++i)
            spelling[i] =
                name[i] >= 'A' && name[i] <= 'Z' ? static_cast<char>(name[i] - 'A' + 'a') : name[i];
        names_[size_] = spelling.data();
        targets_[size_++] = &target;
    }

    std::array<const Target*, capacity> targets_{};
    std::array<Spelling, capacity> spellings_{};
    std::array<const char*, capacity> names_{};
    std::size_t size_ = 0;
    std::size_t chosen_ = 0;
};

TargetList& target_list() {
    static TargetList instance;
    return instance;
}

} // namespace

const Target& active_target() {
    return target_list().chosen();
}

std::span<const char* const> targets() {
    return target_list().names();
}

const char* current_target() {
    return target_list().chosen_name();
}

void set_target(std::size_t index) {
    target_list().choose(index);
}

} // namespace plwah::simd
