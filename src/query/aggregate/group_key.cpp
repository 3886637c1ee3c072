#include "query/aggregate/group_key.h"

#include "query/vector/value_numbers.h"

namespace plwah {

namespace {

class ColumnKey final : public GroupKey {
  public:
    ColumnKey(Batch& batch, int column) : batch_(batch), column_(column) {}

    Code greatest_code() const override { return batch_.column(column_).greatest_code(); }
    const Code* codes() override { return batch_.codes(column_); }
    void decode(std::span<const Code> codes, Values& out) override {
        batch_.column(column_).decode(codes, out);
    }

  private:
    Batch& batch_;
    int column_;
};

// The code of NULL is 0, and that of a value is its number plus one.
class ComputedKey final : public GroupKey {
  public:
    ComputedKey(Oid type, std::function<Accumulator::Input()> compute)
        : compute_(std::move(compute)), numbers_(TypeStorage::of(type)) {}

    bool grows() const override { return true; }
    Code greatest_code() const override { return numbers_.size(); }

    // Within a batch, rows with the same lane have the same value, and most expressions give few.
    const Code* codes() override {
        const Accumulator::Input input = compute_();
        const Values& values = *input.values;
        struct Seen {
            std::int64_t lane;
            Code code;
        };
        std::array<Seen, 256> seen{};
        std::fill_n(codes_.begin(), input.rows.size, 0);
        input.rows.for_each([&](std::size_t row) {
            const std::int64_t lane = values.lanes[row];
            Seen& like = seen[static_cast<std::uint64_t>(lane) * 0x9E3779B97F4A7C15 >> 56];
            if (like.lane != lane || like.code == 0 || values.has_display_scales) [[unlikely]]
                like = {lane, numbers_.number_of(datum_at(values, row)) + Code{1}};
            codes_[row] = like.code;
        });
        return codes_.data();
    }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row)
            out.set(row, {codes[row] != 0 ? numbers_.value(codes[row] - 1) : 0, codes[row] == 0});
    }

    std::size_t memory() const override { return numbers_.memory(); }
    void clear() override { numbers_.clear(); }

  private:
    static Datum datum_at(const Values& values, std::size_t row) {
        return values.scale == Values::unscaled ? values.datum(row)
                                                : pg::call([&] { return values.datum(row); });
    }

    std::function<Accumulator::Input()> compute_;
    ValueNumbers numbers_;
    std::array<Code, batch_rows> codes_;
};

} // namespace

pg::Owned<GroupKey> make_column_key(Batch& batch, int column) {
    return pg::make<ColumnKey>(batch, column);
}

pg::Owned<GroupKey> make_computed_key(Oid type, std::function<Accumulator::Input()> compute) {
    return pg::make<ComputedKey>(type, std::move(compute));
}

} // namespace plwah
