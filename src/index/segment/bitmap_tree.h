// Trees whose payloads are bitmaps. A small bitmap is stored inline in its entry. A larger one is
// cut into pieces, which fill bitmap pages in key order, and its entry lists them with their first
// rows. Each piece can be decoded alone, so a reader can skip those that it does not need.
#pragma once

#include "bitmap/row_collector.h"
#include "index/segment/tree.h"

namespace plwah {

// Fills bitmap pages with pieces, one page after another.
class PiecePacker {
  public:
    explicit PiecePacker(PageWriter& pages) : pages_(pages) {}

    // Starts a new page unless the current one has that much room. Returns the room.
    std::size_t make_room(std::size_t wanted);
    PieceLink add(Row first_row, Bytes piece);
    void flush();

  private:
    PageWriter& pages_;
    ByteBuffer page_;
    BlockNumber block_ = no_block;
    std::size_t written_ = 0; // how much of page_ is on disk
};

class BitmapTreeWriter {
  public:
    BitmapTreeWriter(PageWriter& pages, Codec codec, std::size_t key_alignment);

    // Adds an entry that ends at the given rank.
    void add(const Key& key, Rank end, RowCollector& rows);
    void add_without_bitmap(const Key& key, Rank end);
    BlockNumber finish();

    std::uint32_t bitmap_bytes() const { return bitmap_bytes_; }

  private:
    Codec codec_;
    TreeWriter tree_;
    PiecePacker pieces_;
    ByteBuffer payload_;
    std::uint32_t bitmap_bytes_ = 0;
};

constexpr auto all_pieces = [](Row /*first*/, Row /*end*/) { return true; };

// Reads the bitmaps of one owner's entries. It keeps the last bitmap page, which the next key's
// bitmap is likely to share.
class BitmapReader {
  public:
    BitmapReader(const IndexFile& index, Owner owner, Codec codec, Row universe)
        : index_(index), owner_(owner), codec_(codec), universe_(universe) {}

    // Calls `visit` with each piece for whose rows [first, end) `wanted` is true. The piece's
    // buffer may be share-locked meanwhile, which holds off interrupts, so `visit` must only work
    // on the piece, and neither wait nor read another page.
    template <typename Wanted, typename Visit>
    void for_each_piece(const TreeEntry& entry, Wanted&& wanted, Visit&& visit) {
        read_pieces(entry, long_piece, wanted, visit);
    }

    // The same on copies of the pages, for a `visit` that may wait.
    template <typename Wanted, typename Visit>
    void for_each_copied_piece(const TreeEntry& entry, Wanted&& wanted, Visit&& visit) {
        read_pieces(entry, page_size, wanted, visit);
    }

    // Calls `visit` with ascending batches of the rows in [begin, end); it may overwrite them.
    template <typename Visit>
    void for_each_batch(const TreeEntry& entry, Row begin, Row end, Visit&& visit) {
        const auto overlaps = [&](Row first, Row last) { return first < end && last > begin; };
        for_each_copied_piece(entry, overlaps, [&](const Piece& piece) {
            PieceReader reader(piece);
            while (const std::size_t count = reader.read(batch_)) {
                std::span<Row> rows = std::span(batch_).first(count);
                const bool reaches_end = rows.back() >= end;
                if (rows.front() < begin || reaches_end)
                    rows = {std::ranges::lower_bound(rows, begin),
                            std::ranges::lower_bound(rows, end)};
                if (!rows.empty())
                    visit(rows);
                if (reaches_end)
                    break;
                pg::check_interrupts();
            }
        });
    }

  private:
    // A piece of at least this size is decoded in the shared buffer, where the decoding overlaps
    // the cache misses that a copy would have to wait for. Shorter ones are read from a copy,
    // because locking the page for each would cost more.
    static constexpr std::size_t long_piece = 2048;

    template <typename Wanted, typename Visit>
    void read_pieces(const TreeEntry& entry, std::size_t in_place_from, Wanted&& wanted,
                     Visit&& visit) {
        const Codec codec = codec_of(entry);
        if ((entry.flags & NodeSlot::in_pieces) == 0) {
            visit(checked_piece(codec, 0, universe_, entry.payload));
            return;
        }
        const PieceDirectory pieces(entry.payload, universe_);
        for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
            const PieceLink link = pieces.link(piece);
            const Row end_row = pieces.end_row(piece);
            if (!wanted(link.first_row, end_row))
                continue;
            const auto visit_in = [&](Bytes body) {
                visit(checked_piece(codec, link.first_row, end_row,
                                    slice(body, link.offset, link.size)));
            };
            if (link.block != page_.block() && link.size >= in_place_from) {
                const pg::PinnedBuffer page = index_.lock_for_reading(link.block);
                visit_in(body_of(page.page(), owner_, PageKind::bitmap));
                continue;
            }
            if (link.block != page_.block())
                index_.read({owner_, link.block}, PageKind::bitmap, page_);
            visit_in(page_.body());
        }
    }

    // A BSP segment may store any bitmap as PLWAH32 words instead; the entry's flag says which.
    Codec codec_of(const TreeEntry& entry) const {
        const bool bsp = (entry.flags & NodeSlot::bsp) != 0;
        const bool short_words = (entry.flags & NodeSlot::short_words) != 0;
        require((!bsp || codec_ == Codec::bsp) && (!short_words || may_have_short_words(codec_)),
                "a bitmap does not have its segment's codec");
        if (bsp || short_words)
            return bsp ? Codec::bsp : Codec::plwah16;
        return codec_ == Codec::plwah64 ? Codec::plwah64 : Codec::plwah32;
    }

    static Piece checked_piece(Codec codec, Row first_row, Row end_row, Bytes bytes) {
        require(codec != Codec::plwah64 || reinterpret_cast<std::uintptr_t>(bytes.data()) % 8 == 0,
                "a bitmap is misaligned");
        return {codec, first_row, end_row, bytes};
    }

    const IndexFile& index_;
    Owner owner_;
    Codec codec_;
    Row universe_;
    PageCopy page_;
    std::array<Row, 1024> batch_;
};

// Writes a tree's nodes and bitmap pages again for another owner, and returns the new root.
BlockNumber copy_tree(const IndexFile& index, PageLink root, PageWriter& pages);

// Adds the blocks of a tree's nodes and bitmap pages to a list.
void list_tree_pages(const IndexFile& index, PageLink root, Vector<BlockNumber>& blocks);

} // namespace plwah
