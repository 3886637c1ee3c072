#include "index/tracking/layer.h"

namespace plwah {

namespace {

// Layers are read by every query, so they are never in one of the smaller but slower codecs.
Codec codec_of_layer(const Segment& segment) {
    return segment.codec() == Codec::plwah64 ? Codec::plwah64 : Codec::plwah32;
}

Rank rank_of(RowState state) {
    return static_cast<Rank>(state);
}

template <typename Visit>
void for_each_stored_piece(const Segment& segment, const LayerLink& link, RowState state,
                           Visit&& visit) {
    TreeCursor cursor(segment.index(), {link.owner, link.root});
    require(cursor.seek_rank(rank_of(state)) && cursor.entry().end == rank_of(state) + 1,
            "a layer of the ledger lacks a bitmap");
    BitmapReader(segment.index(), link.owner, codec_of_layer(segment), segment.rows())
        .for_each_piece(cursor.entry(), all_pieces, visit);
}

} // namespace

Layer::Layer(const Segment& segment, const LayerLink& link) : Layer(segment) {
    for (const RowState state : row_states) {
        add_stored((*this)[state], segment, link, state);
        require((*this)[state].count() == link.count(state),
                "a layer of the ledger does not have the rows that it counts");
    }
}

void Layer::distrust() {
    for (RowSet* const settled : {&visible, &gone}) {
        unsettled.unite(*settled);
        settled->subtract(unsettled);
    }
}

void add_stored(RowSet& rows, const Segment& segment, const LayerLink& link, RowState state) {
    if (link.count(state) == segment.rows()) {
        rows = segment.all_rows();
    } else if (link.count(state) > 0) {
        rows.expect(1, std::min<std::size_t>(link.count(state) * sizeof(Row), segment.rows() / 8));
        for_each_stored_piece(segment, link, state, [&](const Piece& piece) { rows.unite(piece); });
    }
}

void subtract_stored(RowSet& rows, const Segment& segment, const LayerLink& link, RowState state) {
    if (link.count(state) == segment.rows())
        rows = segment.no_rows();
    else if (link.count(state) > 0 && !rows.empty())
        for_each_stored_piece(segment, link, state,
                              [&](const Piece& piece) { rows.subtract(piece); });
}

RowSet unsettled_rows(const Segment& segment, const LayerLink& base) {
    RowSet rows = segment.all_rows();
    subtract_stored(rows, segment, base, RowState::visible);
    add_stored(rows, segment, base, RowState::unsettled);
    return rows;
}

RowSet unsettled_rows(const Segment& segment, const LayerLink& base, const Layer& recent) {
    RowSet rows = unsettled_rows(segment, base);
    rows.subtract(recent.visible);
    rows.unite(recent.unsettled);
    rows.subtract(recent.gone);
    return rows;
}

LayerLink write_layer(const Segment& segment, Layer& layer, std::optional<PageWriter>& pages) {
    LayerLink link;
    std::optional<BitmapTreeWriter> tree;
    RowCollector collector(segment.rows());
    for (const RowState state : row_states) {
        const Row count = link.rows[rank_of(state)] = layer[state].count();
        if (count == 0 || count == segment.rows())
            continue;
        if (!tree)
            tree.emplace(pages.emplace(segment.index()), codec_of_layer(segment), 1);
        collector.clear();
        std::array<Row, 1024> batch;
        RowSet::Reader rows(layer[state]);
        while (const std::size_t read = rows.read(batch))
            collector.add(std::span(batch).first(read));
        tree->add({}, rank_of(state) + 1, collector);
    }
    if (tree && pages) {
        link.root = tree->finish();
        link.owner = pages->owner();
        link.pages = pages->pages();
    }
    return link;
}

} // namespace plwah
