#include "query/source/scanned_rows.h"

extern "C" {
#include "access/tableam.h"
#include "pgstat.h"
}

namespace plwah {

namespace {

// A batch ends when the copies of its values take this much.
constexpr std::size_t max_copied_bytes = 128 * 1024;

} // namespace

class ScannedRows::CopiedColumn final : public Column {
  public:
    CopiedColumn(const ScannedRows& owner, const OwnColumn& column)
        : first_code_(owner.first_code_), values_(column.values) {}

    Code greatest_code() const override { return ~Code{0}; }
    bool may_have_nulls() const override { return true; }
    bool is_ordered() const override { return false; }

    void read(std::span<const Row> rows, Code* codes) override {
        for (const Row row : rows)
            *codes++ = first_code_ + row;
    }

    void decode(std::span<const Code> codes, Values& out) override {
        out.expect_datums();
        for (std::size_t row = 0; row < codes.size(); ++row)
            out.set(row, values_[codes[row] - first_code_]);
    }

  private:
    const Code& first_code_;
    const Vector<NullableDatum>& values_;
};

ScannedRows::ScannedRows(Relation table, Relation index, Snapshot snapshot, Counters& counters,
                         Shape shape)
    : table_(table), shape_(shape), matches_(table, index, snapshot, nullptr, counters),
      slot_(pg::call([&] { return table_slot_create(table, nullptr); })) {
    for (int number = 0; number < std::ssize(shape.table_columns); ++number) {
        const AttrNumber in_table = shape.table_columns[number];
        if (in_table == InvalidAttrNumber)
            continue;
        const FormData_pg_attribute& type = *TupleDescAttr(RelationGetDescr(table), in_table - 1);
        columns_.push_back({number, in_table, {type.attlen, type.attbyval}});
        attributes_.push_back(shape.attributes[number]);
    }
}

ScannedRows::~ScannedRows() {
    if (!pg::error_in_flight())
        pg::release([&] { ExecDropSingleTupleTableSlot(slot_); });
}

void ScannedRows::start(Predicate predicate) {
    matches_.start(std::move(predicate), no_recheck);
    if (shape_.is_index_only)
        matches_.allow_index_only(attributes_);
}

pg::Owned<Column> ScannedRows::open(int column) {
    const auto own = std::ranges::find(columns_, column, &OwnColumn::number);
    Assert(own != columns_.end());
    return pg::make<CopiedColumn>(*this, *own);
}

// The batches start small, since the first row may be all that is wanted.
Source::Rows ScannedRows::next() {
    copies_.reset();
    for (OwnColumn& column : columns_)
        column.values.clear();
    first_code_ += std::exchange(rows_, 0);
    wanted_rows_ = std::min(4 * wanted_rows_, shape_.max_rows);
    for (; rows_ < wanted_rows_ && copies_.bytes() < max_copied_bytes && matches_.next(); ++rows_) {
        const pg::InContext current(copies_.get());
        pg::call([&] { copy_row(); });
    }
    return {first_numbers(rows_)};
}

// May ereport.
void ScannedRows::copy_row() {
    if (matches_.tuple() != nullptr) {
        pgstat_count_heap_fetch(table_);
        ExecStoreBufferHeapTuple(matches_.tuple(), slot_, matches_.buffer());
    }
    for (std::size_t at = 0; at < columns_.size(); ++at) {
        OwnColumn& column = columns_[at];
        NullableDatum value{};
        if (matches_.tuple() != nullptr)
            value.value = slot_getattr(slot_, column.in_table, &value.isnull);
        else
            value = matches_.values()[at];
        column.values.push_back({value.isnull ? 0 : column.type.copy(value.value), value.isnull});
    }
}

} // namespace plwah
