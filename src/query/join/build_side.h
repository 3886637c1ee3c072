// The rows of a join's side.
//
// If they outgrow their memory they are sorted by key, on disk, and are in memory one *part* at a
// time. The table is then read once for each part. Every probe belongs to exactly one part, the
// one whose range of keys it lies in, so a row that matches nothing is also seen only once.
#pragma once

#include "pg/sorter.h"
#include "query/join/hash_table.h"
#include "query/vector/value_numbers.h"

namespace plwah {

// The answer to a probe that belongs to another part.
constexpr Match in_other_part = ~Match{0};

// One column of the rows in memory. The code of NULL is 0, which is also that of no_match.
class BuildColumn {
  public:
    explicit BuildColumn(TypeStorage type) : numbers_(type), codes_(1) {}

    void add(NullableDatum value) {
        has_nulls_ = has_nulls_ || value.isnull;
        codes_.push_back(value.isnull ? 0 : numbers_.number_of(value.value) + 1);
    }

    std::size_t memory() const { return numbers_.memory() + 2 * sizeof(Match) * codes_.size(); }
    bool has_nulls() const { return has_nulls_; }
    std::uint32_t greatest_code() const { return numbers_.size(); }
    std::uint32_t code_of(Match row) const { return codes_[row]; }
    NullableDatum value_of(std::uint32_t code) const {
        return {code != 0 ? numbers_.value(code - 1) : 0, code == 0};
    }

  private:
    ValueNumbers numbers_;
    Vector<std::uint32_t> codes_; // by row
    bool has_nulls_ = false;
};

// Its memory comes from the context that is current when it is made.
class BuildSide {
  public:
    // `row` describes what the side's plan gives.
    BuildSide(const Join& join, TupleDesc row, std::size_t memory);

    // Whatever detoasting a row takes is left in the current context.
    void add(const Datum* values, const bool* nulls);
    void finish();

    const Join& join() const { return join_; }
    bool is_spilled() const { return sorter_ != nullptr; }
    std::size_t parts() const { return parts_; } // that have been seen

    // After the last part it returns false, and goes back to the first.
    bool next_part();
    void rewind();

    // The rest is about the part in memory.
    const JoinHashTable& keys() const { return rows_->keys; }
    const BuildColumn& column(std::size_t position) const { return rows_->columns[position]; }
    bool has_one_integer_key() const { return order_.is_one_integer(); }

    // Whether no probe needs more than its first match.
    bool is_unique() const {
        return keys().first_rows().size() == keys().rows() ||
               (join_.needs_one_match() && join_.needs_only_keys());
    }

    // The first match. The probe is null if any part of it is NULL. May ereport.
    Match find(const Datum* probe);

    // The same for all rows of a batch, if there is one key of integers.
    void find_integers(const Values& probes, std::span<Match> matches);

  private:
    struct Rows {
        explicit Rows(JoinOrder& order) : keys(order) {}

        JoinHashTable keys;
        Vector<BuildColumn> columns;
        std::size_t key_memory = 0;
    };

    void clear();
    void keep(const Datum* values, const bool* nulls);
    bool is_full() const;
    void spill();
    void read_part();
    bool covers(const Datum* probe);

    Join join_;
    std::size_t memory_;
    MemoryContext context_ = CurrentMemoryContext;
    Vector<pg::SortColumn> sort_columns_;
    Vector<TypeStorage> types_;
    JoinOrder order_;
    Vector<Datum> key_; // the one being added, and then the first of the next part

    pg::Context rows_context_{"plwah side"};
    pg::Owned<Rows> rows_;

    pg::Owned<pg::Sorter> sorter_;
    bool has_next_row_ = false; // the sorter stands on the first row of the next part
    std::size_t part_ = 0;      // counted from 1
    std::size_t parts_ = 1;
};

// Goes on to the next combination of the sides' parts. After the last it returns false, and all
// are back at their first.
bool next_parts(std::span<BuildSide* const> sides);

} // namespace plwah
