#pragma once

#include "query/filter/row_subset.h"

namespace plwah {

// Divides the rows of a subset that lie in a window of row numbers by one attribute after another.
// Each division reads the attribute's bitmaps once, however many groups there are by then.
class RowGroups {
  public:
    using Group = std::uint32_t;

    // All the rows start in one group.
    RowGroups(SegmentReader& reader, RowSubset& subset, Row begin, Row end);

    // The widest window whose groups by these attributes fit in the memory, together with the
    // caller's own bytes for each group.
    static Row window_for(double most_groups, std::size_t attributes, std::size_t memory,
                          std::size_t bytes_per_group);

    std::size_t size() const { return levels_.empty() ? 1 : levels_.back().groups.size(); }
    void divide(Attribute attribute);

    // Calls `visit` with each key of a further attribute, in order, for each group that has rows
    // with it, and their number.
    void count_by(Attribute attribute,
                  const std::function<void(const TreeEntry&, Group, Row)>& visit);

    // Sets the keys of the attributes that the rows were divided by.
    void get_keys(Group group, Record& record);

  private:
    static constexpr Group no_group = 0xFFFFFFFF;

    struct Origin {
        Group parent;
        Rank key;
    };
    struct Level {
        Attribute attribute;
        Vector<Origin> groups;
    };

    template <typename OnRow, typename AfterKey>
    void read_rows(Attribute attribute, OnRow&& on_row, AfterKey&& after_key);

    SegmentReader& reader_;
    RowSubset& subset_;
    Row begin_;
    Vector<Group> group_of_; // by row - begin_
    Vector<Level> levels_;
};

} // namespace plwah
