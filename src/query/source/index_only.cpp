#include "query/source/index_only.h"

#include "pg/storage/visibility_map.h"
#include "pg/test_point.h"
#include "query/pending/matches.h"

extern "C" {
#include "access/xact.h"
#include "storage/predicate.h"
}

namespace plwah {

bool IndexOnlyRows::can_read(const Segment& segment) const {
    return std::ranges::all_of(attributes_, [&](Attribute attribute) {
        return segment.summary().attribute(attribute).has_row_values();
    });
}

void IndexOnlyRows::add_source(std::uint32_t id, pg::Owned<SegmentReader> reader, Row rows) {
    pg::Owned<Source> source = pg::make<Source>();
    source->id = id;
    source->reader = std::move(reader);
    for (const Attribute attribute : attributes_)
        source->columns.push_back(open_row_values(*source->reader, attribute, rows));
    const Segment& segment = source->reader->segment();
    if (settlement_ && settlement_->pays_for(rows, segment.entry()))
        source->settled = settlement_->of_segment(segment);
    if (source->settled) {
        ++counters_.segments_settled;
        source->settled->gone.make_dense();
        source->settled->unsettled.make_dense();
    }
    sources_.push_back(std::move(source));
}

RowState IndexOnlyRows::Source::state_of(Row row) const {
    const auto is_in = [&](const RowSet& set) {
        Row member = row;
        return set.keep_members(std::span(&member, 1)) > 0;
    };
    if (!settled || is_in(settled->unsettled))
        return RowState::unsettled;
    return is_in(settled->gone) ? RowState::gone : RowState::visible;
}

void IndexOnlyRows::drop_source(std::uint32_t id) {
    std::erase_if(sources_, [&](const pg::Owned<Source>& source) { return source->id == id; });
}

void IndexOnlyRows::restart(std::uint64_t vacuum_count, pg::Owned<Settlement> settlement) {
    vacuum_count_ = vacuum_count;
    settlement_ = std::move(settlement);
    sources_.clear();
    blocks_.clear();
    position_ = 0;
}

IndexOnlyRows::Source* IndexOnlyRows::find_source(std::uint32_t id) {
    for (const pg::Owned<Source>& source : sources_)
        if (source->id == id)
            return source.get();
    return nullptr;
}

bool IndexOnlyRows::take_from(HeapBatch& batch) {
    blocks_.clear();
    position_ = 0;
    batch_context_.reset();
    if (sources_.empty())
        return true;
    const Vector<char> is_visible = find_visible_blocks(batch);
    // Locking the metapage also orders this after the unlocked reads of the map.
    if (read_metapage(index_).vacuum_count != vacuum_count_)
        return false;
    check_snapshot_age(index_, snapshot_);

    HeapBatch rest;
    for (std::size_t position = 0; position < batch.blocks.size(); ++position) {
        const std::span<const Candidate> candidates = batch.on_block(position);
        if (is_visible[position] == 0) {
            rest.blocks.push_back(batch.blocks[position]);
            rest.candidates.insert(rest.candidates.end(), candidates.begin(), candidates.end());
            rest.ends.push_back(rest.candidates.size());
            continue;
        }
        for (const Candidate& candidate : candidates) {
            Source& source = *find_source(candidate.source);
            if (source.state_of(candidate.row) == RowState::gone)
                continue;
            source.rows.push_back(candidate.row);
            source.places.push_back(blocks_.size());
            blocks_.push_back(batch.blocks[position]);
        }
    }
    values_.resize(blocks_.size() * attributes_.size());
    bool fits = true;
    for (const pg::Owned<Source>& source : sources_) {
        fits = fits && read_values(*source);
        source->rows.clear();
        source->places.clear();
    }
    if (!fits) {
        blocks_.clear();
        batch_context_.reset();
        return true;
    }
    counters_.row_value_rows += blocks_.size();
    batch = std::move(rest);
    return true;
}

// A block that has any candidate in doubt, or without row values, is read in the heap for all of
// them.
Vector<char> IndexOnlyRows::find_visible_blocks(const HeapBatch& batch) {
    // Serializable isolation has to learn of a row that is read without its page, as in
    // PostgreSQL's own index-only scan.
    if (IsolationIsSerializable())
        pg::call([&] {
            for (const BlockNumber block : batch.blocks)
                PredicateLockPage(table_, block, snapshot_);
        });
    pg::test_point("visibility-map");
    pg::VisibilityMap map(table_);
    Vector<char> is_visible(batch.blocks.size());
    for (std::size_t position = 0; position < batch.blocks.size(); ++position) {
        const BlockNumber block = batch.blocks[position];
        const bool all_visible = map.find(true, block, block + 1) == block;
        is_visible[position] = static_cast<char>(
            std::ranges::all_of(batch.on_block(position), [&](const Candidate& candidate) {
                const Source* const source = find_source(candidate.source);
                return source != nullptr &&
                       (all_visible || source->state_of(candidate.row) != RowState::unsettled);
            }));
    }
    return is_visible;
}

// Returns false if they take too much memory. The heap then gives the rows, a page at a time.
bool IndexOnlyRows::read_values(Source& source) {
    const std::size_t memory = std::size_t{1024} * std::max(work_mem, 4096);
    const pg::InContext current(batch_context_.get());
    std::array<Code, batch_rows> codes;
    for (std::size_t begin = 0; begin < source.rows.size(); begin += batch_rows) {
        const std::size_t count = std::min(batch_rows, source.rows.size() - begin);
        for (std::size_t column = 0; column < attributes_.size(); ++column) {
            source.columns[column]->read(std::span(source.rows).subspan(begin, count),
                                         codes.data());
            source.columns[column]->decode(std::span(codes).first(count), *decoded_);
            pg::call([&] {
                for (std::size_t row = 0; row < count; ++row) {
                    const bool is_null = decoded_->is_null(row);
                    values_[source.places[begin + row] * attributes_.size() + column] = {
                        is_null ? 0 : decoded_->datum(row), is_null};
                }
            });
            if (batch_context_.bytes() > memory)
                return false;
        }
    }
    return true;
}

} // namespace plwah
