// A column of some rows, wherever they come from: a code for each row, and a value for each code.
//
// Rows with the same code have identical values, so grouping needs only the codes. They mean
// nothing outside the one column object.
#pragma once

#include "query/predicate/segment_reader.h"
#include "query/vector/code_cache.h"

namespace plwah {

class Column : public pg::Interface {
  public:
    virtual Code greatest_code() const = 0;
    virtual bool may_have_nulls() const = 0;

    // Whether codes ascend in the order of the index's keys.
    virtual bool is_ordered() const = 0;

    // Whether codes are computed from the values, and so ascend with the numbers that those are.
    virtual bool has_direct_codes() const { return false; }

    // At most how many codes are in use, less one.
    virtual Code greatest_key_number() const { return greatest_code(); }

    // Of at most a batch of ascending rows.
    virtual void read(std::span<const Row> rows, Code* codes) = 0;

    // The values may lie in the current context.
    virtual void decode(std::span<const Code> codes, Values& out) = 0;
};

// A column whose codes stand for keys that it can look up.
class DictionaryColumn : public Column {
  public:
    DictionaryColumn(const IndexFile& index, Attribute attribute, std::size_t expected_rows);

    void decode(std::span<const Code> codes, Values& out) override;

  protected:
    // It need only be good until the next call.
    virtual Key key_of(Code code) = 0;

  private:
    KeyType type_;
    TypeStorage storage_;
    std::size_t expected_rows_;
    MemoryContext context_ = CurrentMemoryContext;
    pg::Owned<CodeCache> cache_;
};

// A column of a segment, for those of its rows that lie in a window. Without row values, it is made
// from the bitmaps of the keys that those rows can have, and takes this much memory for each row.
constexpr std::size_t memory_per_row_from_bitmaps = 2 * sizeof(Rank);

struct SegmentWindow {
    Row begin;
    Row end;
    std::size_t expected_rows;
};

pg::Owned<Column> open_row_values(SegmentReader& reader, Attribute attribute,
                                  std::size_t expected_rows);
pg::Owned<Column> open_from_bitmaps(SegmentReader& reader, Attribute attribute,
                                    const RankSet& ranks, SegmentWindow window);

} // namespace plwah
