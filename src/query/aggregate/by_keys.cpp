#include "query/aggregate/by_keys.h"

#include "query/aggregate/grouping_sink.h"

namespace plwah {

// Its rows and its codes are the places of the gathered keys.
class KeyAggregation::GatheredColumn final : public Column {
  public:
    explicit GatheredColumn(const KeyAggregation& owner)
        : owner_(owner), type_(owner.source_.index, owner.attribute_) {}

    Code greatest_code() const override { return owner_.keys_.size() - 1; }
    bool may_have_nulls() const override { return owner_.keys_.back().null; }
    bool is_ordered() const override { return true; }
    void read(std::span<const Row> rows, Code* codes) override { std::ranges::copy(rows, codes); }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row) {
            const Gathered key = owner_.keys_[codes[row]];
            const Bytes bytes = owner_.bytes_.bytes().subspan(key.offset, key.size);
            out.set(row, {key.null ? 0 : type_.datum({bytes, false}), key.null});
        }
    }

  private:
    const KeyAggregation& owner_;
    KeyType type_;
};

// One batch, in which each key weighs as much as its rows.
class KeyAggregation::GatheredKeys final : public Source {
  public:
    explicit GatheredKeys(const KeyAggregation& owner) : owner_(owner) {}

    pg::Owned<Column> open(int /*column*/) override { return pg::make<GatheredColumn>(owner_); }
    std::size_t expected_rows() const override { return owner_.keys_.size(); }
    Rows next() override {
        return {first_numbers(std::exchange(is_taken_, true) ? 0 : expected_rows()),
                owner_.weights_.data()};
    }

  private:
    const KeyAggregation& owner_;
    bool is_taken_ = false;
};

KeyAggregation::KeyAggregation(const AggregateSource& source, SegmentReader& reader,
                               RowSubset& rows, Attribute attribute, std::size_t memory)
    : source_(source), reader_(reader), rows_(rows), attribute_(attribute), memory_(memory),
      ranks_(rows.possible_ranks(reader.segment(), attribute)) {}

void KeyAggregation::add_all(const Task& task) {
    rows_.prepare_count_all_keys(reader_, attribute_);
    reader_.for_each_key(attribute_, ranks_, [&](const TreeEntry& key) {
        const Row count = rows_.count_key(reader_, attribute_, key);
        if (count == 0)
            return;
        if (key.key.is_repetition()) {
            require(!weights_.empty(),
                    "a repeated element does not follow the key that it repeats");
            weights_.back() += count;
            return;
        }
        if (keys_.size() == batch_rows || bytes_.size() > memory_ / 4)
            add_gathered(task);
        gather(key.key, count);
    });
    add_gathered(task);
}

bool KeyAggregation::add_extreme(std::size_t set, int spec, double time_allowed) {
    const Segment& segment = reader_.segment();
    const RankSet ranks = ranks_.minus({value_ranks(segment, attribute_).end, segment.rows()});
    if (ranks.empty())
        return true;
    const AttributeSummary summary = segment.summary().attribute(attribute_);
    const bool is_least = source_.query.specs[spec].kind == StateSpec::Kind::least;
    rows_.prepare_count_key(reader_, attribute_);
    for (RankRange left{ranks.ranges().front().begin, ranks.ranges().back().end};
         left.begin < left.end;) {
        pg::check_interrupts();
        const TreeEntry& key = reader_.key_at(attribute_, is_least ? left.begin : left.end - 1);
        if (rows_.count_key(reader_, attribute_, key) > 0) {
            gather(key.key, 1);
            add_gathered({set, {spec}});
            return true;
        }
        time_allowed -= time_to_pass_keys(summary, segment.rows(), 1,
                                          static_cast<double>(key.rows()) / segment.rows());
        if (time_allowed < 0)
            return false;
        left = is_least ? RankRange{key.end, left.end} : RankRange{left.begin, key.begin};
    }
    return true;
}

void KeyAggregation::gather(const Key& key, Row rows) {
    keys_.push_back({static_cast<std::uint32_t>(bytes_.size()),
                     static_cast<std::uint16_t>(key.bytes.size()), key.null});
    std::ranges::copy(key.bytes, bytes_.extend(align_up(key.bytes.size(), 8)));
    weights_.push_back(rows);
}

void KeyAggregation::add_gathered(const Task& task) {
    if (keys_.empty())
        return;
    const pg::ScratchContext scratch("plwah keys");
    GatheredKeys keys(*this);
    aggregate_rows(source_, std::span(&task, 1), keys, memory_, Filters::applied);
    bytes_.clear();
    keys_.clear();
    weights_.clear();
}

} // namespace plwah
