// A layer of the ledger in memory: the states of some of a segment's rows.
#pragma once

#include "index/format/ledger.h"
#include "index/segment/segment.h"

namespace plwah {

struct Layer {
    explicit Layer(const Segment& segment)
        : visible(segment.no_rows()), gone(segment.no_rows()), unsettled(segment.no_rows()) {}
    Layer(const Segment& segment, const LayerLink& link); // may throw StaleLink

    RowSet& operator[](RowState state) {
        return state == RowState::visible ? visible : state == RowState::gone ? gone : unsettled;
    }

    // Makes all the rows that it has unsettled.
    void distrust();

    RowSet visible;
    RowSet gone;
    RowSet unsettled;
};

// These combine one set of a stored layer with some rows, and may throw StaleLink.
void add_stored(RowSet& rows, const Segment& segment, const LayerLink& link, RowState state);
void subtract_stored(RowSet& rows, const Segment& segment, const LayerLink& link, RowState state);

// The rows that a base layer leaves unsettled, and the same with a recent layer on top of it.
RowSet unsettled_rows(const Segment& segment, const LayerLink& base);
RowSet unsettled_rows(const Segment& segment, const LayerLink& base, const Layer& recent);

// Stores the layer under a new owner, if it needs pages. `pages` then has the claim on those.
LayerLink write_layer(const Segment& segment, Layer& layer, std::optional<PageWriter>& pages);

} // namespace plwah
