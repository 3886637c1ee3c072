#include "query/aggregate/segment_partials.h"

#include "query/aggregate/row_groups.h"

namespace plwah {

namespace {

// A group's values of one column, which arrive in key order.
struct Fold {
    int128 sum = 0;
    Row rows = 0;
    Rank least = 0;
    Rank greatest = 0;

    void add(const TreeEntry& key, Row count, int128 amount) {
        least = rows == 0 ? key.begin : least;
        greatest = key.begin;
        rows += count;
        sum += amount;
    }
};

class SetCounter {
  public:
    SetCounter(PartialWriter& partials, std::size_t set, std::size_t measure, SegmentReader& reader,
               RowSubset& rows)
        : partials_(partials), set_(set), measure_number_(measure),
          measure_(partials.query().measures[measure]), reader_(reader), rows_(rows),
          attributes_(partials.attributes_of(set)) {
        // Dividing by few keys first keeps the groups that need memory few.
        std::ranges::sort(attributes_, {}, [&](Attribute attribute) { return keys_of(attribute); });
        if (!measure_.reads_values())
            return;
        measured_ = partials.attribute_of(measure_.column);
        if (std::ranges::count(attributes_, measured_) == 0) {
            attributes_.push_back(measured_);
            folds_ = !measure_.every_value;
        }
    }

    void run(std::size_t memory) {
        if (attributes_.empty())
            add_partial(rows_.count(reader_));
        else if (attributes_.size() > 1)
            count_in_windows(memory);
        else if (folds_ && !measure_.sums)
            find_extremes();
        else
            count_keys();
    }

  private:
    double keys_of(Attribute attribute) const {
        return reader_.segment().summary().attribute(attribute).keys;
    }

    void count_keys() {
        const Attribute attribute = attributes_.front();
        Fold fold;
        rows_.prepare_count_key(reader_, attribute);
        const RankSet ranks = rows_.possible_ranks(reader_.segment(), attribute);
        reader_.for_each_key(attribute, ranks, [&](const TreeEntry& key) {
            const Row count = rows_.count_key(reader_, attribute, key);
            if (count == 0)
                return;
            record_.keys[attribute] = key.key;
            if (folds_)
                fold.add(key, count, partials_.sum_of(measure_, key.key, count));
            else
                add_partial(count);
        });
        add_fold(fold);
    }

    // Works inwards from each end that is asked for, until a key has a row.
    void find_extremes() {
        rows_.prepare_count_key(reader_, measured_);
        const RankSet ranks = rows_.possible_ranks(reader_.segment(), measured_);
        Fold fold{.rows = rows_.count(reader_)};
        if (fold.rows == 0)
            return;
        const auto has_rows = [&](const TreeEntry& key) {
            pg::check_interrupts();
            return rows_.count_key(reader_, measured_, key) > 0;
        };
        fold.least = ranks.ranges().front().begin;
        while (measure_.least && !has_rows(reader_.key_at(measured_, fold.least)))
            fold.least = reader_.keys(measured_).entry().end;
        fold.greatest = ranks.ranges().back().end - 1;
        while (measure_.greatest && !has_rows(reader_.key_at(measured_, fold.greatest)))
            fold.greatest = reader_.keys(measured_).entry().begin - 1;
        if (!measure_.least)
            fold.least = fold.greatest;
        if (!measure_.greatest)
            fold.greatest = fold.least;
        add_fold(fold);
    }

    void count_in_windows(std::size_t memory) {
        const std::span<const Attribute> leading =
            std::span(attributes_).first(attributes_.size() - 1);
        double most_groups = 1;
        for (const Attribute attribute : leading)
            most_groups = std::min<double>(most_groups * keys_of(attribute), rows_.most_rows());
        const Row window = grouping_window(most_groups, leading.size(), memory);

        RowSet::Reader members(rows_.rows(reader_));
        for (std::optional<Row> begin = members.seek(0); begin;) {
            const Row end = std::min(*begin + window, reader_.segment().rows());
            RowGroups groups(reader_, rows_, *begin, end);
            for (const Attribute attribute : leading)
                groups.divide(attribute);
            count_groups(groups);
            begin = members.seek(end);
        }
    }

    void count_groups(RowGroups& groups) {
        const Attribute last = attributes_.back();
        Vector<Fold> folds(folds_ ? groups.size() : 0);
        groups.count_by(last, [&](const TreeEntry& key, RowGroups::Group group, Row count) {
            if (folds_) {
                folds[group].add(key, count, partials_.sum_of(measure_, key.key, count));
                return;
            }
            groups.get_keys(group, record_);
            record_.keys[last] = key.key;
            add_partial(count);
        });
        for (RowGroups::Group group = 0; group < folds.size(); ++group) {
            groups.get_keys(group, record_);
            add_fold(folds[group]);
        }
    }

    void add_partial(Row rows) {
        if (rows > 0)
            partials_.add({set_, measure_number_, rows,
                           partials_.sum_of(measure_, record_.keys[measured_], rows)},
                          record_);
    }

    // The greatest value goes in a partial of its own, without rows.
    void add_fold(const Fold& fold) {
        if (fold.rows == 0)
            return;
        if (measure_.extremes()) {
            record_.keys[measured_] = reader_.key_at(measured_, fold.greatest).key;
            partials_.add({set_, measure_number_}, record_);
            record_.keys[measured_] = reader_.key_at(measured_, fold.least).key;
        }
        partials_.add({set_, measure_number_, fold.rows, fold.sum}, record_);
    }

    PartialWriter& partials_;
    std::size_t set_;
    std::size_t measure_number_;
    const Measure& measure_;
    SegmentReader& reader_;
    RowSubset& rows_;
    Vector<Attribute> attributes_; // to count by
    Attribute measured_ = 0;
    bool folds_ = false; // the last attribute's keys are folded, instead of each making a partial
    Record record_;
};

} // namespace

void add_segment_partials(PartialWriter& partials, std::size_t measure, SegmentReader& reader,
                          RowSubset& rows, std::size_t memory) {
    if (rows.most_rows() == 0)
        return;
    for (std::size_t set = 0; set < partials.query().sets.size(); ++set)
        SetCounter(partials, set, measure, reader, rows).run(memory);
}

Row grouping_window(double most_groups, std::size_t attributes, std::size_t memory) {
    return RowGroups::window_for(most_groups, attributes, memory, sizeof(Fold));
}

} // namespace plwah
