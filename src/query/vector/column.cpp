#include "query/vector/column.h"

namespace plwah {

namespace {

class RowValueColumn final : public DictionaryColumn {
  public:
    RowValueColumn(SegmentReader& reader, Attribute attribute, std::size_t expected_rows)
        : DictionaryColumn(reader.segment().index(), attribute, expected_rows),
          values_(reader.row_values(attribute)),
          ordered_(!reader.segment().index().is_included(attribute)),
          keys_(reader.segment().summary().attribute(attribute).keys) {}

    Code greatest_code() const override { return values_.summary().greatest_code; }
    bool may_have_nulls() const override { return values_.null_code().has_value(); }
    bool is_ordered() const override { return ordered_; }
    bool has_direct_codes() const override {
        return values_.summary().coding != Coding::key_number;
    }
    Code greatest_key_number() const override { return keys_ > 0 ? keys_ - 1 : greatest_code(); }
    void read(std::span<const Row> rows, Code* codes) override { values_.read(rows, codes); }

    void decode(std::span<const Code> codes, Values& out) override {
        const RowValueSummary summary = values_.summary();
        if (summary.coding == Coding::key_number)
            return DictionaryColumn::decode(codes, out);
        out.expect_datums();
        if (summary.coding == Coding::decimal)
            out.scale = summary.scale;
        std::int64_t* __restrict const lanes = out.lanes.data();
        if (summary.coding == Coding::floating)
            for (std::size_t row = 0; row < codes.size(); ++row)
                lanes[row] = static_cast<std::int64_t>(values_.datum_of(codes[row]));
        else if (summary.step == 1) // without a product, this loop takes a vector at a time
            for (std::size_t row = 0; row < codes.size(); ++row)
                lanes[row] = static_cast<std::int64_t>(codes[row] + summary.base);
        else
            for (std::size_t row = 0; row < codes.size(); ++row)
                lanes[row] = integer_of(summary, codes[row]);
        out.has_nulls = may_have_nulls();
        for (std::size_t row = 0; row < codes.size() && out.has_nulls; ++row)
            out.nulls[row] = codes[row] == summary.greatest_code ? 1 : 0;
    }

  private:
    Key key_of(Code code) override { return values_.key_of(code); }

    RowValueReader& values_;
    bool ordered_;
    Code keys_; // or 0 if they were not counted
};

// Its codes number the keys that have a row in the window.
class BitmapColumn final : public DictionaryColumn {
  public:
    BitmapColumn(SegmentReader& reader, Attribute attribute, const RankSet& ranks,
                 SegmentWindow window)
        : DictionaryColumn(reader.segment().index(), attribute, window.expected_rows),
          reader_(reader), attribute_(attribute), begin_(window.begin),
          code_of_row_(window.end - window.begin) {
        reader.for_each_key(attribute, ranks, [&](const TreeEntry& key) {
            ++reader.counters().bitmaps;
            const Rank code = rank_of_code_.size();
            reader.bitmaps().for_each_batch(key, begin_, window.end,
                                            [&](std::span<const Row> rows) {
                                                for (const Row row : rows)
                                                    code_of_row_[row - begin_] = code;
                                                if (code == rank_of_code_.size())
                                                    rank_of_code_.push_back(key.begin);
                                            });
        });
        require(!rank_of_code_.empty(), "a row has no key");
    }

    Code greatest_code() const override { return rank_of_code_.size() - 1; }
    bool may_have_nulls() const override {
        return reader_.segment().summary().attribute(attribute_).null_rows > 0;
    }
    bool is_ordered() const override { return true; }

    void read(std::span<const Row> rows, Code* codes) override {
        for (const Row row : rows)
            *codes++ = code_of_row_[row - begin_];
    }

  private:
    Key key_of(Code code) override { return reader_.key_at(attribute_, rank_of_code_[code]).key; }

    SegmentReader& reader_;
    Attribute attribute_;
    Row begin_;
    Vector<Rank> code_of_row_;
    Vector<Rank> rank_of_code_;
};

} // namespace

DictionaryColumn::DictionaryColumn(const IndexFile& index, Attribute attribute,
                                   std::size_t expected_rows)
    : type_(index, attribute),
      storage_{TupleDescAttr(RelationGetDescr(index.relation()), attribute)->attlen,
               type_.by_value()},
      expected_rows_(expected_rows) {}

void DictionaryColumn::decode(std::span<const Code> codes, Values& out) {
    if (!cache_) {
        const pg::InContext lasting(context_);
        cache_ = pg::make<CodeCache>(greatest_code(), expected_rows_, storage_);
    }
    const auto look_up = [&](std::size_t row) -> NullableDatum {
        const Key key = key_of(codes[row]);
        return {key.null ? 0 : type_.datum(key), key.null};
    };
    cache_->fill(codes.data(), {codes.size()}, look_up, out);
}

pg::Owned<Column> open_row_values(SegmentReader& reader, Attribute attribute,
                                  std::size_t expected_rows) {
    return pg::make<RowValueColumn>(reader, attribute, expected_rows);
}

pg::Owned<Column> open_from_bitmaps(SegmentReader& reader, Attribute attribute,
                                    const RankSet& ranks, SegmentWindow window) {
    return pg::make<BitmapColumn>(reader, attribute, ranks, window);
}

} // namespace plwah
