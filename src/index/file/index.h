// An open plwah index: its relation, options and record format, and checked access to its pages. It
// owns nothing and is cheap to make. The caller keeps the relation open and locked.
#pragma once

#include "index/file/page.h"
#include "index/file/support_functions.h"
#include "index/format/record.h"
#include "pg/storage/buffer.h"

namespace plwah {

// The index's options, laid out as rd_options holds them.
struct Options {
    std::int32_t varlena_header = 0;
    int codec = static_cast<int>(Codec::automatic);
    int pending_limit = 512; // kB
    int range_bins = 0;
    bool row_values = true;

    std::uint64_t pending_pages() const { return pending_limit / (page_size / 1024); }
};

class IndexFile {
  public:
    explicit IndexFile(Relation relation);

    // The same index for VACUUM: page access uses its buffer ring and honours the cost delay.
    IndexFile(Relation relation, BufferAccessStrategy strategy);

    Relation relation() const { return relation_; }
    BufferAccessStrategy strategy() const { return strategy_; }
    const char* name() const { return RelationGetRelationName(relation_); }
    Attribute attributes() const { return format_.attributes(); }
    // INCLUDE columns come last. They have no operator class, and so no order.
    bool is_included(Attribute attribute) const {
        return attribute >= IndexRelationGetNumberOfKeyAttributes(relation_);
    }
    const RecordFormat& format() const { return format_; }

    // The columns whose operator class finds elements in a value. In a record such a column has a
    // list, and key_layout() is that of one element.
    AttributeMask element_attributes() const { return element_attributes_; }
    bool has_elements(Attribute attribute) const {
        return attribute < max_attributes && (element_attributes_ & mask_of(attribute)) != 0;
    }
    KeyLayout key_layout(Attribute attribute) const;

    // Whether the elements are those that unnest() gives. Only then does the index keep count of
    // repeated ones, and keep them as row values.
    bool has_array_elements(Attribute attribute) const;
    bool takes_row_values(Attribute attribute) const {
        return !has_elements(attribute) || has_array_elements(attribute);
    }

    // Calls `visit` with a record's key for a column or, in place of a list, with its elements.
    template <typename Visit>
    void for_each_key(const Record& record, Attribute attribute, Visit&& visit) const {
        const Key& key = record.keys[attribute];
        if (!has_elements(attribute) || !key.has_value())
            return visit(key);
        const ElementList list(key.bytes);
        list.size() > 0 ? list.for_each(visit) : visit(no_elements_key);
    }

    // Of a column with an operator class. The first is invalid if the class lacks the function, and
    // the second may ereport.
    Oid support_function(Attribute attribute, int number) const;
    FmgrInfo* support_info(Attribute attribute, int number) const;
    Oid collation(Attribute attribute) const;

    Options options() const;
    BlockNumber blocks() const;
    bool has_block(BlockNumber block) const;

    // Lets a cancel or the cost delay take effect. The caller holds no buffer lock.
    void delay_point() const;

    // Throws StaleLink for a block past the end, which a truncation may have removed.
    pg::PinnedBuffer pin(BlockNumber block) const;
    pg::PinnedBuffer
    lock_for_reading(BlockNumber block,
                     std::size_t prefetched_bytes = 1024) const; // after a delay point
    // Copies a page under a share lock. Throws StaleLink if the page does not have the link's
    // owner.
    void read(PageLink link, PageKind kind, PageCopy& copy) const;

    // Runs work on this index, and turns any Malformed exception into an ERROR that names the
    // index.
    template <typename Work>
    auto checked(Work&& work) const {
        try {
            return work();
        } catch (const Malformed& damage) {
            report_corruption(damage.what());
        }
    }

    [[noreturn]] void report_corruption(const char* fault) const;

  private:
    void turn_to(BlockNumber block) const;

    Relation relation_;
    BufferAccessStrategy strategy_ = nullptr;
    bool cost_delay_ = false;
    RecordFormat format_;
    AttributeMask element_attributes_ = 0;
    mutable BlockNumber last_block_ = metapage_block;
};

} // namespace plwah
