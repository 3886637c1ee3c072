#include "index/maintenance/merge_policy.h"

#include "index/file/elements.h"
#include "index/file/manifest.h"
#include "index/segment/segment.h"

#include <bit>

namespace plwah {

namespace {

// Inserters merge this many segments of one size tier. The row counts within a tier differ by less
// than the same factor.
constexpr std::size_t tier_width = 4;
constexpr std::uint64_t inserter_merge_pages = 2048;

// A large merge goes in steps, each of which reuses the pages that the one before freed.
constexpr std::size_t max_fan_in = 8;

// Each segment repeats the keys, and a range query pays for each key in each segment. A greater
// factor leaves fewer segments, but has VACUUM rewrite a large one for a smaller change.
constexpr std::uint64_t vacuum_size_ratio = 2;

template <typename Field>
std::uint64_t total(std::span<const SegmentEntry> segments, Field field) {
    std::uint64_t sum = 0;
    for (const SegmentEntry& segment : segments)
        sum += std::invoke(field, segment);
    return sum;
}

// These two may throw StaleLink.
std::uint64_t elements_of(const IndexFile& index, const SegmentEntry& entry) {
    if (index.element_attributes() == 0)
        return 0;
    const Segment segment(index, entry);
    std::uint64_t elements = 0;
    for (AttributeMask rest = index.element_attributes(); rest != 0; rest &= rest - 1)
        elements += segment.summary().attribute(std::countr_zero(rest)).ranks;
    return elements;
}

// How many of max_segment_rows a segment would use up in a merge: its live rows or, if that is
// more, the share that its elements are of all that a segment may have.
std::uint64_t room_taken(const IndexFile& index, const SegmentEntry& entry) {
    return std::max<std::uint64_t>(entry.live_rows(), elements_of(index, entry) * max_segment_rows /
                                                          max_segment_elements);
}

unsigned tier_of(const SegmentEntry& segment) {
    return std::bit_width(segment.live_rows()) / std::countr_zero(tier_width);
}

// Whatever pending_limit is, inserters can merge the segments that seals make.
std::uint64_t lowest_tier_pages(const IndexFile& index) {
    return tier_width * 2 * index.options().pending_pages();
}

// Chooses an inserter's merge.
class SmallMerges {
  public:
    SmallMerges(const IndexFile& index, Segments segments, std::uint64_t max_pages)
        : index_(index), candidates_(std::move(segments)), max_read_(max_pages) {
        std::ranges::sort(candidates_, {}, &SegmentEntry::live_rows);
        measure(Segment(index, candidates_.back()));

        // Each range bin may take a bit for each row.
        bytes_per_row_ = index.attributes() * (sizeof(Row) + index.options().range_bins / 8);
        // A merge needs room beside its inputs.
        max_written_ =
            std::max(total(candidates_, &SegmentEntry::pages) / 4, lowest_tier_pages(index));
        std::erase_if(candidates_, [&](const SegmentEntry& segment) {
            return segment.pages > max_read_ || is_claimed(index, segment.id);
        });
    }

    // Chooses the smallest group of similar segments that either fills a tier, or repeats so many
    // keys that merging it frees a third of its pages. Either way the cost is amortized over the
    // seals that made the segments.
    SmallMerge choose() const {
        for (std::span<const SegmentEntry> rest = candidates_; rest.size() > 1;
             rest = rest.subspan(1)) {
            for (std::size_t count = std::min(tier_width, rest.size()); count > 1; --count) {
                const std::span<const SegmentEntry> group = rest.first(count);
                const std::uint64_t read = total(group, &SegmentEntry::pages);
                const std::uint64_t rows = total(group, &SegmentEntry::live_rows);
                const std::uint64_t written =
                    std::clamp<std::uint64_t>(pages_for(rows), group.back().pages, read);
                const bool fills_tier =
                    count == tier_width && tier_of(group.front()) == tier_of(group.back());
                if ((!fills_tier && 3 * written > 2 * read) || written > max_written_)
                    continue;
                if (const std::uint64_t work = std::max(read, pages_of_values(group));
                    work <= max_read_ && fits_one_segment(group))
                    return {ids_of(group), work};
            }
        }
        return {};
    }

  private:
    std::uint64_t pages_of_values(std::span<const SegmentEntry> group) const {
        return total(group,
                     [&](const SegmentEntry& entry) {
                         return entry.rows * bytes_per_row_ +
                                elements_of(index_, entry) * sizeof(Row);
                     }) /
               page_size;
    }

    bool fits_one_segment(std::span<const SegmentEntry> group) const {
        return total(group, [&](const SegmentEntry& entry) { return room_taken(index_, entry); }) <=
               max_segment_rows;
    }

    // Estimates the size of a merge's result as a fixed part for the keys and a part for each row.
    // The largest segment is assumed to have all distinct keys.
    void measure(const Segment& largest) {
        std::uint64_t bitmap_bytes = 0;
        for (Attribute attribute = 0; attribute < largest.index().attributes(); ++attribute) {
            const AttributeSummary summary = largest.summary().attribute(attribute);
            bitmap_bytes += summary.bitmap_bytes + summary.row_values.bytes;
        }
        const auto bitmap_pages =
            std::min<std::uint64_t>(bitmap_bytes / page_capacity, largest.entry().pages);
        key_pages_ = largest.entry().pages - bitmap_pages;
        bitmap_pages_per_row_ = static_cast<double>(bitmap_pages) / largest.rows();
    }

    std::uint64_t pages_for(std::uint64_t rows) const {
        return key_pages_ +
               static_cast<std::uint64_t>(bitmap_pages_per_row_ * static_cast<double>(rows));
    }

    const IndexFile& index_;
    Segments candidates_;
    std::uint64_t max_read_;
    std::uint64_t bytes_per_row_ = 0;
    std::uint64_t max_written_ = 0;
    std::uint64_t key_pages_ = 0;
    double bitmap_pages_per_row_ = 0;
};

// Chooses the first of the merges that make one segment of a group. It takes just so many segments
// that every later merge has the full fan-in, and among those that are adjacent in the heap it
// takes the ones with the fewest rows.
Segments first_step(Segments group) {
    if (group.size() <= max_fan_in)
        return group;
    const std::size_t count = (group.size() - 2) % (max_fan_in - 1) + 2;
    std::ranges::sort(group, {}, &SegmentEntry::first_heap_block);
    std::span<const SegmentEntry> best = std::span(group).first(count);
    for (std::size_t start = 1; start + count <= group.size(); ++start) {
        const auto candidate = std::span(group).subspan(start, count);
        if (total(candidate, &SegmentEntry::live_rows) < total(best, &SegmentEntry::live_rows))
            best = candidate;
    }
    return {best.begin(), best.end()};
}

// The smallest segments, up to the last one that fits and that `belongs` with those before it, by
// the room that it and they take.
template <typename Belongs>
Segments choose_smallest(const IndexFile& index, const Segments& segments, Belongs belongs) {
    Vector<std::pair<std::uint64_t, const SegmentEntry*>> by_room;
    for (const SegmentEntry& segment : segments)
        by_room.emplace_back(room_taken(index, segment), &segment);
    std::ranges::sort(by_room);
    Segments smallest;
    std::size_t count = 0;
    std::uint64_t taken = 0;
    for (const auto& [room, segment] : by_room) {
        if (taken + room > max_segment_rows)
            break;
        smallest.push_back(*segment);
        if (smallest.size() > 1 && belongs(room, taken))
            count = smallest.size();
        taken += room;
    }
    smallest.resize(count);
    return first_step(std::move(smallest));
}

template <typename Predicate>
Segments choose_one(const Segments& segments, Predicate predicate) {
    const auto found = std::ranges::find_if(segments, predicate);
    return found != segments.end() ? Segments{*found} : Segments{};
}

// An INCLUDE column has row values under either setting.
bool is_outdated(const Segment& segment) {
    const IndexFile& index = segment.index();
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
        if (!index.is_included(attribute) && index.takes_row_values(attribute) &&
            segment.summary().attribute(attribute).has_row_values() != index.options().row_values)
            return true;
    return segment.summary().header().attribute_size == 0;
}

} // namespace

Vector<Owner> ids_of(std::span<const SegmentEntry> segments) {
    Vector<Owner> ids;
    for (const SegmentEntry& segment : segments)
        ids.push_back(segment.id);
    return ids;
}

std::uint64_t max_inserter_merge_pages(const IndexFile& index) {
    return std::max(inserter_merge_pages, lowest_tier_pages(index));
}

SmallMerge choose_small_merge(const IndexFile& index, std::uint64_t max_pages) {
    return read_consistently(index, [&](Manifest manifest) {
        return manifest.segments.empty()
                   ? SmallMerge{}
                   : SmallMerges(index, std::move(manifest.segments), max_pages).choose();
    });
}

Segments choose_for_vacuum(const IndexFile& index, const Segments& segments) {
    Segments mostly_dead = choose_one(segments, [](const SegmentEntry& segment) {
        return segment.dead_rows > segment.live_rows();
    });
    if (!mostly_dead.empty())
        return mostly_dead;
    return choose_smallest(index, segments, [](std::uint64_t room, std::uint64_t smaller) {
        return room < vacuum_size_ratio * smaller;
    });
}

Segments choose_for_compaction(const IndexFile& index, const Segments& segments) {
    Segments smallest = choose_smallest(
        index, segments, [](std::uint64_t /*room*/, std::uint64_t /*smaller*/) { return true; });
    if (!smallest.empty())
        return smallest;
    return choose_one(segments, [](const SegmentEntry& segment) { return segment.dead_rows > 0; });
}

Segments outdated_segments(const IndexFile& index) {
    return read_consistently(index, [&](Manifest manifest) {
        std::erase_if(manifest.segments, [&](const SegmentEntry& entry) {
            return !is_outdated(Segment(index, entry));
        });
        return std::move(manifest.segments);
    });
}

} // namespace plwah
