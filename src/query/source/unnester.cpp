#include "query/source/unnester.h"

#include "index/segment/element_values.h"

namespace plwah {

namespace {

static_assert(batch_rows == max_gathered_rows);

// A pair's number is its place in the current batch of these. Their rows never descend.
using Pairs = ElementValueReader::Elements;

class ElementColumn final : public DictionaryColumn {
  public:
    ElementColumn(const Pairs& pairs, const Segment& segment, Attribute attribute,
                  std::size_t expected_pairs)
        : DictionaryColumn(segment.index(), attribute, expected_pairs), pairs_(pairs),
          keys_(segment.key_tree(attribute)),
          greatest_(segment.summary().attribute(attribute).keys - 1) {}

    Code greatest_code() const override { return greatest_; }
    bool may_have_nulls() const override { return true; }
    bool is_ordered() const override { return false; }

    void read(std::span<const Row> places, Code* codes) override {
        for (const Row place : places)
            *codes++ = pairs_.codes[place];
    }

  private:
    Key key_of(Code code) override {
        keys_.seek_number(code);
        return keys_.entry().key;
    }

    const Pairs& pairs_;
    TreeCursor keys_;
    Code greatest_;
};

class RepeatedColumn final : public Column {
  public:
    RepeatedColumn(const Pairs& pairs, pg::Owned<Column> of_rows)
        : pairs_(pairs), of_rows_(std::move(of_rows)) {}

    Code greatest_code() const override { return of_rows_->greatest_code(); }
    bool may_have_nulls() const override { return of_rows_->may_have_nulls(); }
    bool is_ordered() const override { return of_rows_->is_ordered(); }
    bool has_direct_codes() const override { return of_rows_->has_direct_codes(); }
    Code greatest_key_number() const override { return of_rows_->greatest_key_number(); }
    void decode(std::span<const Code> codes, Values& out) override { of_rows_->decode(codes, out); }

    void read(std::span<const Row> places, Code* codes) override {
        std::array<Row, batch_rows> distinct;
        std::array<Place, batch_rows> numbers; // by pair: of its row among those
        std::size_t count = 0;
        for (std::size_t at = 0; at < places.size(); ++at) {
            const Row row = pairs_.rows[places[at]];
            count += at == 0 || row != pairs_.rows[places[at - 1]] ? 1 : 0;
            distinct[count - 1] = row;
            numbers[at] = static_cast<Place>(count - 1);
        }
        std::array<Code, batch_rows> of_distinct;
        of_rows_->read(std::span(distinct).first(count), of_distinct.data());
        for (std::size_t at = 0; at < places.size(); ++at)
            codes[at] = of_distinct[numbers[at]];
    }

  private:
    const Pairs& pairs_;
    pg::Owned<Column> of_rows_;
};

class Unnester : public Source {
  public:
    Unnester(Source& rows, const IndexColumns& columns, const Segment& segment)
        : rows_(rows), segment_(segment), attribute_(*columns.unnested()), columns_(columns) {}

    pg::Owned<Column> open(int column) override {
        if (columns_.attributes[column] == attribute_)
            return pg::make<ElementColumn>(pairs_, segment_, attribute_, expected_rows());
        return pg::make<RepeatedColumn>(pairs_, rows_.open(column));
    }

    std::size_t expected_rows() const override {
        return rows_.expected_rows() * segment_.summary().attribute(attribute_).elements() /
               segment_.rows();
    }

    Rows next() override {
        pairs_ = next_pairs();
        return {first_numbers(pairs_.rows.size())};
    }

  protected:
    virtual Pairs next_pairs() = 0;

    Source& rows_;
    const Segment& segment_;
    Attribute attribute_;

  private:
    const IndexColumns& columns_;
    Pairs pairs_;
};

class RowValueUnnester final : public Unnester {
  public:
    using Unnester::Unnester;

  private:
    Pairs next_pairs() override {
        for (;;) {
            if (const Pairs pairs = values_.next(); !pairs.rows.empty())
                return pairs;
            const std::span<const Row> rows = rows_.next().numbers;
            if (rows.empty())
                return {};
            values_.start(rows);
        }
    }

    ElementValueReader values_{segment_, attribute_};
};

// The pipeline may read other bitmaps meanwhile, so this has a cursor and a reader of its own.
class BitmapUnnester final : public Unnester {
  public:
    BitmapUnnester(Source& rows, const IndexColumns& columns, SegmentReader& reader,
                   const RowSet& members, SegmentWindow window)
        : Unnester(rows, columns, reader.segment()), members_(members), window_(window),
          counters_(reader.counters()), has_key_(keys_.seek_rank(0)), unread_(window.begin) {
        // Their bitmaps lead to the rows, so the source's own list is not needed.
        while (!rows.next().numbers.empty()) {
        }
    }

  private:
    // A bitmap with more rows than this is read in stretches of this many.
    static constexpr Row stretch = 64 * 1024;

    Pairs next_pairs() override {
        if (found_.size() - taken_ < batch_rows) {
            found_.erase(found_.begin(), found_.begin() + static_cast<std::ptrdiff_t>(taken_));
            taken_ = 0;
        }
        while (found_.size() < batch_rows && has_key_ && keys_.entry().key.is_element())
            read_stretch();
        const auto batch =
            std::span(found_).subspan(taken_, std::min(batch_rows, found_.size() - taken_));
        taken_ += batch.size();
        if (!std::ranges::is_sorted(batch))
            std::ranges::sort(batch);
        for (std::size_t at = 0; at < batch.size(); ++at)
            std::tie(owners_[at], codes_[at]) = batch[at];
        return {std::span(owners_).first(batch.size()), std::span(codes_).first(batch.size())};
    }

    void read_stretch() {
        pg::check_interrupts();
        const TreeEntry& key = keys_.entry();
        code_ = key.key.is_repetition() ? code_ : keys_.number();
        require(code_ < segment_.summary().attribute(attribute_).keys,
                "a key tree's numbers do not ascend");
        const Row end =
            key.rows() > stretch ? std::min(unread_ + stretch, window_.end) : window_.end;
        bitmaps_.for_each_batch(key, std::exchange(unread_, end), end, [&](std::span<Row> having) {
            for (const Row row : having.first(members_.keep_members(having)))
                found_.emplace_back(row, code_);
        });
        if (unread_ < window_.end)
            return;
        ++counters_.bitmaps;
        unread_ = window_.begin;
        has_key_ = keys_.next();
    }

    const RowSet& members_;
    SegmentWindow window_;
    Counters& counters_;
    TreeCursor keys_ = segment_.key_tree(attribute_);
    BitmapReader bitmaps_ = segment_.bitmaps();
    bool has_key_;
    Row unread_; // the first row of the key's next stretch
    std::uint32_t code_ = 0;
    Vector<std::pair<Row, std::uint32_t>> found_;
    std::size_t taken_ = 0;
    std::array<Row, batch_rows> owners_;
    std::array<Code, batch_rows> codes_;
};

} // namespace

pg::Owned<Source> unnest(Source& rows, const IndexColumns& columns, SegmentReader& reader,
                         const RowSet& members, SegmentWindow window) {
    if (reader.segment().summary().attribute(*columns.unnested()).has_row_values())
        return pg::make<RowValueUnnester>(rows, columns, reader.segment());
    return pg::make<BitmapUnnester>(rows, columns, reader, members, window);
}

} // namespace plwah
