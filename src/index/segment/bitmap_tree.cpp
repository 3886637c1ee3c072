#include "index/segment/bitmap_tree.h"

namespace plwah {

namespace {

class TreeCopier {
  public:
    TreeCopier(const IndexFile& index, Owner owner, PageWriter& pages)
        : index_(index), owner_(owner), pages_(pages) {}

    // Children first, since a node is written with the new blocks in its links.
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
                static_assert(offsetof(PieceLink, block) == 0);
                const PieceDirectory pieces(entry.payload, max_segment_rows);
                for (std::size_t piece = 0; piece < pieces.size(); ++piece)
                    relink(entry.payload.subspan(piece * sizeof(PieceLink)),
                           copy_bitmap_page(pieces.link(piece).block));
            }
        }
        return pages_.write(PageKind::node, body);
    }

  private:
    // The pieces that share a page follow one another.
    BlockNumber copy_bitmap_page(BlockNumber block) {
        if (block != bitmap_page_.block()) {
            index_.read({owner_, block}, PageKind::bitmap, bitmap_page_);
            bitmap_copy_ = pages_.write(PageKind::bitmap, bitmap_page_.body());
        }
        return bitmap_copy_;
    }

    const IndexFile& index_;
    Owner owner_;
    PageWriter& pages_;
    PageCopy bitmap_page_;
    BlockNumber bitmap_copy_ = no_block;
};

} // namespace

BitmapTreeWriter::BitmapTreeWriter(PageWriter& pages, Codec codec, std::size_t key_alignment)
    : pages_(pages), codec_(codec),
      tree_(pages, std::max<std::size_t>(key_alignment, codec == Codec::plwah64 ? 8 : 4)) {}

void BitmapTreeWriter::add(const Key& key, Rank end, RowCollector& rows) {
    const RowCollector::Encoding encoding = rows.encode(codec_);
    const bool in_pieces = encoding.bytes > max_inline_bitmap;
    payload_.clear();
    for (;;) {
        if (page_capacity - page_.size() < min_piece_size) {
            write_bitmap_page();
            page_.clear();
            page_block_ = no_block;
            page_written_ = 0;
        }
        const std::optional<Piece> piece =
            rows.next_piece(in_pieces ? page_capacity - page_.size() : max_inline_bitmap);
        if (!piece)
            break;
        bitmap_bytes_ += piece->bytes.size();
        if (!in_pieces) {
            payload_.append(piece->bytes);
            continue;
        }

        const auto offset = static_cast<std::uint16_t>(page_.size());
        page_.append(piece->bytes);
        // The link needs a block, and only a page that is written has one.
        if (page_block_ == no_block)
            write_bitmap_page();
        payload_.append(bytes_of(PieceLink{page_block_, piece->first_row, offset,
                                           static_cast<std::uint16_t>(piece->bytes.size())}));
    }

    const auto flags = static_cast<std::uint16_t>(
        (in_pieces ? NodeSlot::in_pieces : 0) | (encoding.codec == Codec::bsp ? NodeSlot::bsp : 0));
    tree_.add({.key = key, .payload = payload_.bytes(), .flags = flags, .end = end});
}

BlockNumber BitmapTreeWriter::finish() {
    write_bitmap_page();
    return tree_.finish();
}

void BitmapTreeWriter::write_bitmap_page() {
    if (page_written_ == page_.size())
        return;
    if (page_block_ == no_block)
        page_block_ = pages_.write(PageKind::bitmap, page_.bytes());
    else
        pages_.rewrite(page_block_, PageKind::bitmap, page_.bytes());
    page_written_ = page_.size();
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
    BlockNumber last_bitmap_page = no_block;
    for (bool more = cursor.seek_rank(0); more; more = cursor.next()) {
        if ((cursor.entry().flags & NodeSlot::in_pieces) == 0)
            continue;
        const PieceDirectory pieces(cursor.entry().payload, max_segment_rows);
        for (std::size_t piece = 0; piece < pieces.size(); ++piece)
            if (const BlockNumber block = pieces.link(piece).block; block != last_bitmap_page)
                blocks.push_back(last_bitmap_page = block);
    }
}

} // namespace plwah
