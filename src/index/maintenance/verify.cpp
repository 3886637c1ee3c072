#include "index/maintenance/verify.h"

#include "index/file/free_space.h"
#include "index/file/key.h"
#include "index/file/pending_list.h"
#include "index/file/reserve.h"
#include "index/segment/element_values.h"
#include "index/tracking/layer.h"
#include "index/tracking/marks.h"

extern "C" {
#include "common/hashfn.h"
}

#include <numeric>

namespace plwah {

namespace {

// A cursor checks the ranks on its way; this adds that each node ends with its parent's key.
bool start_checked_walk(TreeCursor& cursor) {
    cursor.watch([](BlockNumber /*block*/, const NodeView& node, const TreeEntry* in_parent) {
        require(in_parent == nullptr || in_parent->key.identical(node.entry(node.size() - 1).key),
                "a tree node does not end with the key that its parent has for it");
    });
    return cursor.seek_rank(0);
}

// Of a key that is not NULL. Only one of variable size can be oversized.
void check_size(const IndexFile& index, Attribute attribute, const Key& key) {
    if (key.has_value() || index.format().layout(attribute).size != KeyLayout::variable)
        KeyType(index, attribute).datum(key);
}

void verify_row_map(const Segment& segment) {
    const SegmentEntry& entry = segment.entry();
    TreeCursor chunks(segment.index(), {entry.id, segment.summary().header().row_map});
    require(chunks.end() == entry.rows, "the row map does not have its segment's number of rows");

    RowChunkReader chunk;
    BlockNumber next_block = entry.first_heap_block;
    for (bool more = start_checked_walk(chunks); more; more = chunks.next()) {
        chunk.open(chunks.entry().payload, chunks.entry().begin, chunks.entry().end);
        while (chunk.next()) {
            const RowChunkReader::Stretch& stretch = chunk.stretch();
            require(stretch.first_row == 0 ? stretch.first_block == next_block
                                           : stretch.first_block >= next_block,
                    "the row map's heap blocks do not ascend from the segment's first");
            chunk.offsets();
            next_block = stretch.first_block + stretch.blocks;
        }
        require(load<BlockNumber>(chunks.entry().key.bytes) == next_block - 1,
                "a chunk of the row map does not end with the block in its key");
    }
    require(next_block - 1 == entry.last_heap_block,
            "the row map does not end with the segment's last heap block");
}

// A digest of which rows have which codes, whatever order they come in. Row values and bitmaps are
// compared by this, because either is slow to read in the other's order.
class CodeDigest {
  public:
    void add(Row row, Code code) { sum_ += hash_combine64(mix(row), mix(code)) * mix(~code); }
    bool operator==(const CodeDigest&) const = default;

  private:
    static std::uint64_t mix(std::uint64_t value) {
        constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
        value = (value + 1) * golden;
        return (value ^ value >> 29) * golden | 1;
    }

    std::uint64_t sum_ = 0;
};

// Checks the blocks of a series of so many codes, and calls `visit` with each code and its place.
// Returns the size of their planes.
template <typename Visit>
std::uint64_t verify_blocks(RowValueReader& values, Rank size, Visit&& visit) {
    std::uint64_t bytes = 0;
    Vector<Row> rows;
    Vector<Code> codes;
    for (Row begin = 0; begin < size; begin += rows.size()) {
        pg::check_interrupts();
        const ValueBlock& block = values.block_of(begin);
        rows.resize(block.end() - begin);
        codes.resize(rows.size());
        std::iota(rows.begin(), rows.end(), begin);
        values.read(rows, codes.data());
        require(std::ranges::min(codes) == block.bounds().least &&
                    std::ranges::max(codes) == block.bounds().greatest,
                "a block of row values does not have the bounds of its codes");
        for (unsigned plane = 0; plane < block.planes(); ++plane)
            bytes += block.link(plane).size;
        for (const Row row : rows)
            visit(row, codes[row - begin]);
    }
    return bytes;
}

CodeDigest verify_row_values(const Segment& segment, Attribute attribute, RowValueReader& values) {
    CodeDigest digest;
    Row null_rows = 0;
    const std::uint64_t bytes = verify_blocks(values, segment.rows(), [&](Row row, Code code) {
        digest.add(row, code);
        null_rows += code == values.null_code() ? 1 : 0;
    });
    require(bytes == values.summary().bytes &&
                null_rows == segment.summary().attribute(attribute).null_rows,
            "a segment's summary does not have its row values' counts");
    return digest;
}

CodeDigest verify_element_values(const Segment& segment, Attribute attribute) {
    const AttributeSummary summary = segment.summary().attribute(attribute);
    ElementValueReader values(segment, attribute);
    const auto ignore = [](Row /*place*/, Code /*code*/) {};
    std::uint64_t bytes = verify_blocks(values.starts(), segment.rows() + 1, ignore);
    if (values.codes() != nullptr)
        bytes += verify_blocks(*values.codes(), summary.elements(), ignore);
    require(bytes == summary.row_values.bytes,
            "a segment's summary does not have its row values' counts");

    CodeDigest digest;
    Vector<Row> rows;
    for (Row begin = 0; begin < segment.rows(); begin += rows.size()) {
        rows.resize(std::min<std::size_t>(max_gathered_rows, segment.rows() - begin));
        std::iota(rows.begin(), rows.end(), begin);
        values.start(rows);
        for (auto some = values.next(); !some.rows.empty(); some = values.next())
            for (std::size_t at = 0; at < some.rows.size(); ++at)
                digest.add(some.rows[at], some.codes[at]);
    }
    return digest;
}

class AttributeCheck {
  public:
    AttributeCheck(const Segment& segment, Attribute attribute)
        : segment_(segment), attribute_(attribute),
          included_(segment.index().is_included(attribute)),
          has_elements_(segment.index().has_elements(attribute)),
          order_(segment.index(), attribute), bitmaps_(segment.bitmaps()), seen_(segment.no_rows()),
          bins_(segment.bins(attribute)) {}

    void run() {
        const AttributeSummary stored = segment_.summary().attribute(attribute_);
        require((stored.kind == ColumnKind::included) == included_,
                "a segment has the wrong kind of column");
        CodeDigest by_rows;
        if (stored.has_row_values())
            by_rows = has_elements_ ? verify_element_values(segment_, attribute_)
                                    : verify_row_values(segment_, attribute_,
                                                        values_.emplace(segment_, attribute_));
        require(stored.oversized_rows == 0 || stored.row_values.coding <= Coding::key_number,
                "a column's row values have no code for its oversized key");
        if (included_ && stored.row_values.coding != Coding::key_number)
            return;
        check_key_tree(stored);
        require(included_ || by_keys_ == by_rows,
                "a column's row values are not those of its bitmaps");
    }

  private:
    void check_key_tree(const AttributeSummary& stored) {
        seen_.make_dense();
        more_bins_ = bins_ && start_checked_walk(*bins_);
        TreeCursor keys = segment_.key_tree(attribute_);
        for (bool more = start_checked_walk(keys); more; more = keys.next()) {
            require(!stored.has_row_values() || keys.number() == found_.keys,
                    "a key tree's numbers do not ascend");
            if (has_elements_)
                check_element(keys.entry(), stored.has_row_values());
            check_key(keys.entry());
            if (!included_)
                check_bitmap(keys.entry());
            if (values_ && !included_)
                add_to_digest(keys.entry(), values_->code_of(keys));
            if (more_bins_ && bins_->entry().end == keys.entry().end)
                check_bin();
        }
        // The keys' counts add up to the segment's, so this also shows that no row has two keys.
        require(included_ || seen_.count() == segment_.rows(), "a row has no key, or has two");
        require(!has_elements_ || rows_with_elements_.value_or(segment_.rows()) +
                                          (stored.ranks - stored.elements()) ==
                                      segment_.rows(),
                "a row both has elements and has none");
        require(!more_bins_, "a range bin does not end with a key");

        require(stored.keys == found_.keys && stored.null_rows == found_.null_rows &&
                    stored.oversized_rows == found_.oversized_rows &&
                    stored.empty_rows == found_.empty_rows &&
                    stored.bitmap_bytes == found_.bitmap_bytes,
                "a segment's summary does not have its key tree's counts");
        if (const auto bounds = segment_.summary().bounds(attribute_))
            require(same_bytes(bounds->least.bytes, least_.bytes()) &&
                        same_bytes(bounds->greatest.bytes, greatest_.bytes()),
                    "a segment's summary does not have its key tree's least and greatest key");
    }

    void add_to_digest(const TreeEntry& entry, Code code) {
        bitmaps_.for_each_batch(entry, 0, segment_.rows(), [&](std::span<const Row> rows) {
            for (const Row row : rows)
                by_keys_.add(row, code);
        });
    }

    // Before the key's bitmap has been seen.
    void check_element(const TreeEntry& entry, bool has_row_values) {
        const Key& key = entry.key;
        if (!key.is_element()) {
            if (!rows_with_elements_)
                rows_with_elements_ = seen_.count();
            return;
        }
        if (key.is_repetition())
            require(
                last_.identical({key.bytes, key.null, static_cast<std::uint16_t>(key.repeat - 1)}),
                "a repeated element does not follow the key that it repeats");
        else
            element_code_ = found_.keys;
        if (has_row_values)
            add_to_digest(entry, element_code_);
    }

    void check_key(const TreeEntry& entry) {
        const Key& key = entry.key;
        require(found_.null_rows == 0, "a key comes after NULL");
        require(found_.oversized_rows == 0 || key.identical({}),
                "a key comes after the oversized one");
        require(has_elements_ || key.repeat == 0, "a tree has a damaged key");
        if (!key.null)
            check_size(segment_.index(), attribute_, key);
        require(found_.keys == 0 || order_.compare(last_, key) < 0,
                "a key tree's keys are out of order");

        if (key.has_value()) {
            if (found_.keys == 0)
                least_.assign(key.bytes);
            greatest_.assign(key.bytes);
        } else if (!key.is_element()) {
            (!key.null         ? found_.oversized_rows
             : key.repeat == 0 ? found_.null_rows
                               : found_.empty_rows) = entry.rows();
        }
        last_ = {key.has_value() ? greatest_.bytes() : Bytes(), key.null, key.repeat};
        ++found_.keys;
    }

    void check_bitmap(const TreeEntry& entry) {
        Row rows = 0;
        bitmaps_.for_each_piece(entry, all_pieces, [&](const Piece& piece) {
            rows += validate(piece);
            seen_.unite(piece);
            found_.bitmap_bytes += piece.bytes.size();
        });
        require(rows == entry.rows(), "a bitmap does not have its key's number of rows");
    }

    void check_bin() {
        RowSet bin = segment_.no_rows();
        bitmaps_.for_each_piece(bins_->entry(), all_pieces,
                                [&](const Piece& piece) { bin.unite(piece); });
        const Row rows = bin.count();
        bin.subtract(seen_);
        require(rows == bins_->entry().end && bin.empty(),
                "a range bin does not have the rows of its keys");
        more_bins_ = bins_->next();
    }

    const Segment& segment_;
    Attribute attribute_;
    bool included_;
    bool has_elements_;
    KeyOrder order_;
    std::optional<RowValueReader> values_;
    CodeDigest by_keys_;
    BitmapReader bitmaps_;
    RowSet seen_;
    std::optional<TreeCursor> bins_;
    bool more_bins_ = false;
    AttributeSummary found_;
    ByteBuffer least_;
    ByteBuffer greatest_;
    Key last_;
    Code element_code_ = 0;
    std::optional<Row> rows_with_elements_; // once all elements have been seen
};

// Which pages the manifest leads to. Reading a page has checked its owner.
class ReachablePages {
  public:
    void add(std::span<const BlockNumber> blocks) {
        for (const BlockNumber block : blocks) {
            if (block >= reached_.size())
                reached_.resize(std::size_t{block} + 1);
            require(!reached_[block], "two links lead to one page");
            reached_[block] = true;
        }
    }

    void check_the_rest(const IndexFile& index, const Manifest& manifest,
                        const Ledger& ledger) const {
        const BlockNumber blocks = index.blocks();
        for (BlockNumber block = 0; block < blocks; ++block) {
            if (block < reached_.size() && reached_[block])
                continue;
            const Owner owner = owner_of(index, block);
            const bool appended_since = owner > manifest.meta.pending_tail.owner;
            require(appended_since || owner == Owner::none ||
                        !(manifest.includes(owner) || ledger.has_layer(owner)),
                    "no link leads to a page whose owner is live");
        }
    }

  private:
    Vector<bool> reached_;
};

void verify_pending_list(const IndexFile& index, const Metapage& meta, ReachablePages& reachable) {
    BlockNumber last = no_block;
    for (PendingReader reader(index, meta); reader.next_page();) {
        last = reader.page().block;
        reachable.add(std::span(&last, 1));
        while (reader.next_record()) {
            const Record& record = reader.decode();
            for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
                index.for_each_key(record, attribute, [&](const Key& key) {
                    if (!key.null)
                        check_size(index, attribute, key);
                });
        }
    }
    require(last == meta.pending_tail.block, "the pending list does not end at its tail");
}

void verify_segment(const IndexFile& index, const SegmentEntry& entry, ReachablePages& reachable) {
    const Segment segment(index, entry);
    verify_row_map(segment);
    segment.dead_set();
    for (Attribute attribute = 0; attribute < index.attributes(); ++attribute)
        AttributeCheck(segment, attribute).run();

    Vector<BlockNumber> blocks;
    segment.list_pages(blocks);
    require(blocks.size() == entry.pages, "a segment does not have the pages that it counts");
    segment.list_dead_set_pages(blocks);
    require(blocks.size() == std::size_t{entry.pages} + entry.dead_set_pages,
            "a dead set does not have the pages that it counts");
    reachable.add(blocks);
}

void verify_ledger(const IndexFile& index, const Manifest& manifest, const Ledger& ledger,
                   ReachablePages& reachable) {
    Vector<BlockNumber> blocks = ledger.blocks;
    for (const LedgerEntry& entry : ledger.entries) {
        for (const LayerLink& layer : {entry.base, entry.recent})
            list_tree_pages(index, {layer.owner, layer.root}, blocks);
        // An entry may outlast its segment until the next change of the ledger.
        if (const SegmentEntry* const listed = manifest.find(entry.segment)) {
            const Segment segment(index, *listed);
            const Layer base(segment, entry.base);
            require(unsettled_rows(segment, entry.base, Layer(segment, entry.recent)).count() ==
                        entry.unsettled_rows,
                    "the ledger does not have the unsettled rows that it counts");
        }
    }
    require(blocks.size() == manifest.meta.ledger.pages,
            "the ledger does not have the pages that it counts");
    reachable.add(blocks);
    const PageLink marks = first_unread_marks(ledger.header, manifest.meta);
    PageCopy page;
    index.read(marks, PageKind::pending, page);
}

} // namespace

void verify_structure(const IndexFile& index) {
    read_consistently(index, [&](const Manifest& manifest) {
        ReachablePages reachable;
        reachable.add(std::span(&metapage_block, 1));
        reachable.add(manifest.overflow_blocks);
        // The ledger comes first, since its pages are the soonest to be reused.
        const Ledger ledger = read_ledger(index, manifest.meta);
        verify_ledger(index, manifest, ledger, reachable);
        verify_pending_list(index, manifest.meta, reachable);
        for (const SegmentEntry& entry : manifest.segments) {
            require(std::max(entry.id, entry.dead_set_id) < manifest.meta.next_id,
                    "a segment has an id that is not given out yet");
            verify_segment(index, entry, reachable);
        }
        reachable.check_the_rest(index, manifest, ledger);
    });
    verify_reserve(index);
}

} // namespace plwah
