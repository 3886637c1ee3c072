#include "query/source/index_only.h"

namespace plwah {

bool IndexOnlyRows::can_read(const Segment& segment) const {
    return std::ranges::all_of(attributes_, [&](Attribute attribute) {
        return segment.summary().attribute(attribute).has_row_values();
    });
}

void IndexOnlyRows::add_input(std::uint32_t id, pg::Owned<SegmentReader> reader, Row rows) {
    Assert(visibility_ && find_input(id) == nullptr && can_read(reader->segment()));
    Vector<pg::Owned<Column>> columns;
    for (const Attribute attribute : attributes_)
        columns.push_back(open_row_values(*reader, attribute, rows));
    RowStates states(visibility_->settled_rows(reader->segment(), rows));
    inputs_.push_back(
        pg::make<Input>(Input{id, std::move(reader), std::move(columns), std::move(states)}));
}

void IndexOnlyRows::drop_input(std::uint32_t id) {
    std::erase_if(inputs_, [&](const pg::Owned<Input>& input) { return input->id == id; });
}

void IndexOnlyRows::restart(Visibility visibility) {
    visibility_.emplace(std::move(visibility));
    inputs_.clear();
    blocks_.clear();
    position_ = 0;
}

IndexOnlyRows::Input* IndexOnlyRows::find_input(std::uint32_t id) {
    for (const pg::Owned<Input>& input : inputs_)
        if (input->id == id)
            return input.get();
    return nullptr;
}

bool IndexOnlyRows::take_from(CandidateList& list) {
    blocks_.clear();
    position_ = 0;
    list_context_.reset();
    if (inputs_.empty())
        return true;
    const std::optional<Vector<char>> all_visible = visibility_->find_all_visible(list.blocks);
    if (!all_visible)
        return false;

    CandidateList rest;
    for (std::size_t position = 0; position < list.blocks.size(); ++position) {
        const std::span<const Candidate> candidates = list.on_block(position);
        if (!can_make(candidates, (*all_visible)[position] != 0)) {
            rest.blocks.push_back(list.blocks[position]);
            rest.candidates.insert(rest.candidates.end(), candidates.begin(), candidates.end());
            rest.ends.push_back(rest.candidates.size());
            continue;
        }
        for (const Candidate& candidate : candidates) {
            Input& input = *find_input(candidate.input);
            if (input.states.of(candidate.row) == RowState::gone)
                continue;
            input.rows.push_back(candidate.row);
            input.places.push_back(blocks_.size());
            blocks_.push_back(list.blocks[position]);
        }
    }
    values_.resize(blocks_.size() * attributes_.size());
    bool fits = true;
    for (const pg::Owned<Input>& input : inputs_) {
        fits = fits && read_values(*input);
        input->rows.clear();
        input->places.clear();
    }
    if (!fits) {
        blocks_.clear();
        list_context_.reset();
        return true;
    }
    counters_.row_value_rows += blocks_.size();
    list = std::move(rest);
    return true;
}

// A block that has any candidate of unknown visibility, or without row values, is read in the heap
// for all of them.
bool IndexOnlyRows::can_make(std::span<const Candidate> candidates, bool all_visible) {
    return std::ranges::all_of(candidates, [&](const Candidate& candidate) {
        const Input* const input = find_input(candidate.input);
        return input != nullptr &&
               (all_visible || input->states.of(candidate.row) != RowState::unsettled);
    });
}

// Returns false if they take too much memory. The heap then gives the rows, a page at a time.
bool IndexOnlyRows::read_values(Input& input) {
    const std::size_t memory = std::size_t{1024} * std::max(work_mem, 4096);
    const pg::InContext current(list_context_.get());
    std::array<Code, batch_rows> codes;
    for (std::size_t begin = 0; begin < input.rows.size(); begin += batch_rows) {
        const std::size_t count = std::min(batch_rows, input.rows.size() - begin);
        for (std::size_t column = 0; column < attributes_.size(); ++column) {
            input.columns[column]->read(std::span(input.rows).subspan(begin, count), codes.data());
            input.columns[column]->decode(std::span(codes).first(count), *decoded_);
            pg::call([&] {
                for (std::size_t row = 0; row < count; ++row) {
                    const bool is_null = decoded_->is_null(row);
                    values_[input.places[begin + row] * attributes_.size() + column] = {
                        is_null ? 0 : decoded_->datum(row), is_null};
                }
            });
            if (list_context_.bytes() > memory)
                return false;
        }
    }
    return true;
}

} // namespace plwah
