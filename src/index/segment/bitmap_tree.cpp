#include "index/segment/bitmap_tree.h"

namespace plwah {

namespace {

// Recognises the first link to each bitmap page, in a walk over a tree's entries. It is enough to
// remember one page, because the writer fills one at a time. The exception is a full plane of row
// values, which takes a page of its own in between.
class SharedPage {
  public:
    bool is_new(const PieceLink& link) {
        const bool is_new = link.block != block_;
        if (is_new && link.size < value_block_rows)
            block_ = link.block;
        return is_new;
    }

    BlockNumber block() const { return block_; }

  private:
    BlockNumber block_ = no_block;
};

class TreeCopier {
  public:
    TreeCopier(const IndexFile& index, Owner owner, PageWriter& pages)
        : index_(index), owner_(owner), pages_(pages) {}

    // The children are copied first, because the node's links need their new block numbers.
    BlockNumber copy_node(BlockNumber block, unsigned parent_level) {
        PageCopy page;
        index_.read({owner_, block}, PageKind::node, page);
        const NodeView node(page.body());
        require(node.level() < parent_level,
                "a tree node is not the one that its parent describes");

        Vector<std::byte> body(page.body().begin(), page.body().end());
        const auto relink = [&](Bytes link, BlockNumber target) {
            std::memcpy(&body[link.data() - page.body().data()], &target, sizeof(target));
        };
        for (std::size_t position = 0; position < node.size(); ++position) {
            const TreeEntry entry = node.entry(position);
            if (node.level() > 0) {
                relink(entry.payload, copy_node(load<BlockNumber>(entry.payload), node.level()));
            } else if ((entry.flags & NodeSlot::in_pieces) != 0) {
                static_assert(offsetof(PieceLink, block) == 0 &&
                              offsetof(LonePieceLink, block) == 0);
                const PieceDirectory pieces(entry.payload, max_segment_rows);
                for (std::size_t piece = 0; piece < pieces.size(); ++piece)
                    relink(entry.payload.subspan(piece * sizeof(PieceLink)),
                           copy_bitmap_page(pieces.link(piece)));
            }
        }
        return pages_.write(PageKind::node, body);
    }

  private:
    BlockNumber copy_bitmap_page(const PieceLink& link) {
        if (!shared_.is_new(link))
            return shared_copy_;
        PageCopy page;
        index_.read({owner_, link.block}, PageKind::bitmap, page);
        const BlockNumber copy = pages_.write(PageKind::bitmap, page.body());
        if (link.block == shared_.block())
            shared_copy_ = copy;
        return copy;
    }

    const IndexFile& index_;
    Owner owner_;
    PageWriter& pages_;
    SharedPage shared_;
    BlockNumber shared_copy_ = no_block;
};

} // namespace

std::size_t PiecePacker::make_room(std::size_t wanted) {
    if (page_capacity - page_.size() < wanted) {
        flush();
        page_.clear();
        block_ = no_block;
        written_ = 0;
    }
    return page_capacity - page_.size();
}

PieceLink PiecePacker::add(Row first_row, Bytes piece) {
    const auto offset = static_cast<std::uint16_t>(page_.size());
    page_.append(piece);
    // The link needs a block number, which a page gets only by being written. So a page is written
    // with its first piece, and once more when it is full.
    if (block_ == no_block)
        flush();
    return {block_, first_row, offset, static_cast<std::uint16_t>(piece.size())};
}

void PiecePacker::flush() {
    if (written_ == page_.size())
        return;
    if (block_ == no_block)
        block_ = pages_.write(PageKind::bitmap, page_.bytes());
    else
        pages_.rewrite(block_, PageKind::bitmap, page_.bytes());
    written_ = page_.size();
}

BitmapTreeWriter::BitmapTreeWriter(PageWriter& pages, Codec codec, std::size_t key_alignment)
    : codec_(codec),
      tree_(pages, std::max<std::size_t>(key_alignment, codec == Codec::plwah64 ? 8 : 4)),
      pieces_(pages) {}

void BitmapTreeWriter::add(const Key& key, Rank end, RowCollector& rows) {
    const RowCollector::Encoding encoding = rows.encode(codec_);
    const bool in_pieces = encoding.bytes > max_inline_bitmap;
    const std::size_t least_room = RowCollector::least_room(encoding.codec);
    static_assert(RowCollector::least_room(Codec::plwah32) == min_piece_size &&
                  RowCollector::least_room(Codec::plwah16) <= max_inline_bitmap);
    payload_.clear();
    while (const std::optional<Piece> piece =
               rows.next_piece(in_pieces ? pieces_.make_room(least_room) : max_inline_bitmap)) {
        bitmap_bytes_ += piece->bytes.size();
        if (in_pieces)
            payload_.append(bytes_of(pieces_.add(piece->first_row, piece->bytes)));
        else
            payload_.append(piece->bytes);
    }
    if (in_pieces && payload_.size() == sizeof(PieceLink)) {
        const auto link = load<PieceLink>(payload_.bytes());
        payload_.assign(bytes_of(LonePieceLink{link.block, link.offset, link.size}));
    }

    const auto flags = static_cast<std::uint16_t>(
        (in_pieces ? NodeSlot::in_pieces : 0) | (encoding.codec == Codec::bsp ? NodeSlot::bsp : 0) |
        (encoding.codec == Codec::plwah16 ? NodeSlot::short_words : 0));
    tree_.add({.key = key, .payload = payload_.bytes(), .flags = flags, .end = end});
}

void BitmapTreeWriter::add_without_bitmap(const Key& key, Rank end) {
    tree_.add({.key = key, .payload = no_payload, .end = end});
}

BlockNumber BitmapTreeWriter::finish() {
    pieces_.flush();
    return tree_.finish();
}

BlockNumber copy_tree(const IndexFile& index, PageLink root, PageWriter& pages) {
    if (root.block == no_block)
        return no_block;
    return TreeCopier(index, root.owner, pages).copy_node(root.block, max_tree_level + 1);
}

void list_tree_pages(const IndexFile& index, PageLink root, Vector<BlockNumber>& blocks) {
    if (root.block == no_block)
        return;
    TreeCursor cursor(index, root);
    cursor.watch([&](BlockNumber block, const NodeView& /*node*/, const TreeEntry* /*in_parent*/) {
        blocks.push_back(block);
    });
    SharedPage shared;
    for (bool more = cursor.seek_rank(0); more; more = cursor.next()) {
        if ((cursor.entry().flags & NodeSlot::in_pieces) == 0)
            continue;
        const PieceDirectory pieces(cursor.entry().payload, max_segment_rows);
        for (std::size_t piece = 0; piece < pieces.size(); ++piece)
            if (shared.is_new(pieces.link(piece)))
                blocks.push_back(pieces.link(piece).block);
    }
}

} // namespace plwah
