#include "query/source/unnester.h"

#include <numeric>

namespace plwah {

static_assert(batch_rows == max_gathered_rows);

class Unnester::ElementColumn final : public DictionaryColumn {
  public:
    ElementColumn(const Unnester& owner, std::size_t expected_pairs)
        : DictionaryColumn(owner.segment_.index(), owner.attribute_, expected_pairs), owner_(owner),
          keys_(owner.segment_.key_tree(owner.attribute_)),
          greatest_(owner.segment_.summary().attribute(owner.attribute_).keys - 1) {}

    Code greatest_code() const override { return greatest_; }
    bool may_have_nulls() const override { return true; }
    bool is_ordered() const override { return false; }

    void read(std::span<const Row> places, Code* codes) override {
        for (const Row place : places)
            *codes++ = owner_.codes_[place];
    }

  private:
    Key key_of(Code code) override {
        keys_.seek_number(code);
        return keys_.entry().key;
    }

    const Unnester& owner_;
    TreeCursor keys_;
    Code greatest_;
};

class Unnester::RepeatedColumn final : public Column {
  public:
    RepeatedColumn(const Unnester& owner, pg::Owned<Column> of_rows)
        : owner_(owner), of_rows_(std::move(of_rows)) {}

    Code greatest_code() const override { return of_rows_->greatest_code(); }
    bool may_have_nulls() const override { return of_rows_->may_have_nulls(); }
    bool is_ordered() const override { return of_rows_->is_ordered(); }
    bool has_direct_codes() const override { return of_rows_->has_direct_codes(); }
    Code greatest_key_number() const override { return of_rows_->greatest_key_number(); }
    void decode(std::span<const Code> codes, Values& out) override { of_rows_->decode(codes, out); }

    void read(std::span<const Row> places, Code* codes) override {
        std::array<Row, batch_rows> distinct;
        std::array<std::uint16_t, batch_rows> numbers; // by pair: of its row among those
        std::size_t count = 0;
        for (std::size_t at = 0; at < places.size(); ++at) {
            const Row row = owner_.rows_[places[at]];
            count += at == 0 || row != owner_.rows_[places[at - 1]] ? 1 : 0;
            distinct[count - 1] = row;
            numbers[at] = static_cast<std::uint16_t>(count - 1);
        }
        std::array<Code, batch_rows> of_distinct;
        of_rows_->read(std::span(distinct).first(count), of_distinct.data());
        for (std::size_t at = 0; at < places.size(); ++at)
            codes[at] = of_distinct[numbers[at]];
    }

  private:
    const Unnester& owner_;
    pg::Owned<Column> of_rows_;
};

pg::Owned<Column> Unnester::open_elements(std::size_t expected_pairs) const {
    return pg::make<ElementColumn>(*this, expected_pairs);
}

pg::Owned<Column> Unnester::repeat(pg::Owned<Column> of_rows) const {
    return pg::make<RepeatedColumn>(*this, std::move(of_rows));
}

void Unnester::add_pairs(AggregatePass& pass) const {
    std::array<Row, batch_rows> places;
    std::iota(places.begin(), places.begin() + rows_.size(), 0);
    pass.add(std::span(places).first(rows_.size()));
}

void Unnester::add_by_row_values(std::span<const Row> rows, AggregatePass& pass) {
    if (!values_)
        values_ = pg::make<ElementValueReader>(segment_, attribute_);
    values_->read(rows, [&](std::span<const Row> owners, std::span<const Code> codes) {
        rows_ = owners;
        codes_ = codes;
        add_pairs(pass);
    });
}

// The pass may read other bitmaps meanwhile, so this has a cursor and a reader of its own.
void Unnester::add_by_bitmaps(const RowSet& rows, SegmentWindow window, AggregatePass& pass,
                              Counters& counters) {
    Vector<std::pair<Row, std::uint32_t>> pairs;
    Vector<Row> owners;
    Vector<Code> codes;
    const auto flush = [&] {
        if (!std::ranges::is_sorted(pairs))
            std::ranges::sort(pairs);
        for (const auto& [row, code] : pairs) {
            owners.push_back(row);
            codes.push_back(code);
        }
        rows_ = owners;
        codes_ = codes;
        add_pairs(pass);
        pairs.clear();
        owners.clear();
        codes.clear();
    };
    TreeCursor keys = segment_.key_tree(attribute_);
    BitmapReader bitmaps = segment_.bitmaps();
    const std::uint32_t key_count = segment_.summary().attribute(attribute_).keys;
    std::uint32_t code = 0;
    for (bool more = keys.seek_rank(0); more && keys.entry().key.is_element(); more = keys.next()) {
        pg::check_interrupts();
        ++counters.bitmaps;
        code = keys.entry().key.is_repetition() ? code : keys.number();
        require(code < key_count, "a key tree's numbers do not ascend");
        bitmaps.for_each_batch(keys.entry(), window.begin, window.end, [&](std::span<Row> having) {
            for (const Row row : having.first(rows.keep_members(having))) {
                pairs.emplace_back(row, code);
                if (pairs.size() == batch_rows)
                    flush();
            }
        });
    }
    if (!pairs.empty())
        flush();
}

} // namespace plwah
