#include "query/aggregate/row_groups.h"

namespace plwah {

RowGroups::RowGroups(SegmentReader& reader, RowSubset& subset, Row begin, Row end)
    : reader_(reader), subset_(subset), begin_(begin), group_of_(end - begin, no_group) {
    RowSet::Reader members(subset.rows(reader));
    members.seek(begin);
    std::array<Row, 1024> batch;
    while (const std::size_t count = members.read(batch)) {
        for (const Row row : std::span(batch).first(count)) {
            if (row >= end)
                return;
            group_of_[row - begin] = 0;
        }
    }
}

Row RowGroups::window_for(double most_groups, std::size_t attributes, std::size_t memory,
                          std::size_t bytes_per_group) {
    // Vectors grow by doubling. There are no more groups than rows.
    const auto per_group =
        static_cast<double>(bytes_per_group + 2 * attributes * sizeof(Origin) + 3 * sizeof(Group));
    const auto bytes = static_cast<double>(memory);
    const double rows = std::max((bytes - most_groups * per_group) / sizeof(Group),
                                 bytes / (sizeof(Group) + per_group));
    return static_cast<Row>(std::clamp<double>(rows, 4096, max_segment_rows));
}

template <typename OnRow, typename AfterKey>
void RowGroups::read_rows(Attribute attribute, OnRow&& on_row, AfterKey&& after_key) {
    const std::size_t groups = size();
    const Row end = begin_ + group_of_.size();
    const RankSet ranks = subset_.possible_ranks(reader_.segment(), attribute);
    reader_.for_each_key(attribute, ranks, [&](const TreeEntry& key) {
        ++reader_.counters().bitmaps;
        reader_.bitmaps().for_each_batch(key, begin_, end, [&](std::span<const Row> rows) {
            for (const Row row : rows)
                if (Group& group = group_of_[row - begin_]; group < groups)
                    on_row(key, group);
        });
        after_key(key);
    });
}

void RowGroups::divide(Attribute attribute) {
    Level level{attribute, {}};
    Vector<Group> part_of(size(), no_group); // each group's part with the current key, if recent
    Group first_of_key = 0;
    read_rows(
        attribute,
        [&](const TreeEntry& key, Group& group) {
            Group& part = part_of[group];
            if (part == no_group || part < first_of_key) {
                part = level.groups.size();
                level.groups.push_back({group, key.begin});
            }
            group = part;
        },
        [&](const TreeEntry& /*key*/) { first_of_key = level.groups.size(); });
    levels_.push_back(std::move(level));
}

void RowGroups::count_by(Attribute attribute,
                         const std::function<void(const TreeEntry&, Group, Row)>& visit) {
    Vector<Row> counts(size());
    Vector<Group> counted;
    read_rows(
        attribute,
        [&](const TreeEntry& /*key*/, Group group) {
            if (counts[group]++ == 0)
                counted.push_back(group);
        },
        [&](const TreeEntry& key) {
            for (const Group group : counted)
                visit(key, group, std::exchange(counts[group], 0));
            counted.clear();
        });
}

void RowGroups::get_keys(Group group, Record& record) {
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
        const Origin origin = level->groups[group];
        record.keys[level->attribute] = reader_.key_at(level->attribute, origin.key).key;
        group = origin.parent;
    }
}

} // namespace plwah
