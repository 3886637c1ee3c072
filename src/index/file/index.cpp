#include "index/file/index.h"

#include "pg/storage/relation_file.h"
#include "pg/version.h"

extern "C" {
#include "access/genam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
}

namespace plwah {

IndexFile::IndexFile(Relation relation, BufferAccessStrategy strategy) : IndexFile(relation) {
    strategy_ = strategy;
    cost_delay_ = true;
}

IndexFile::IndexFile(Relation relation) : relation_(relation) {
    for (Attribute attribute = 0; attribute < RelationGetNumberOfAttributes(relation);
         ++attribute) {
        const bool extracts = !is_included(attribute) &&
                              OidIsValid(support_function(attribute, extract_query_function));
        element_attributes_ |= extracts ? mask_of(attribute) : 0;
        KeyLayout layout = extracts ? list_layout : key_layout(attribute);
        // Every value of such a type gets the oversized key, which has no bytes.
        if (layout.size > max_key_size)
            layout.size = KeyLayout::variable;
        format_.add_attribute(layout);
    }
}

KeyLayout IndexFile::key_layout(Attribute attribute) const {
    const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(relation_), attribute);
    const std::uint16_t size = column.attlen > 0 ? column.attlen : KeyLayout::variable;
    if (column.attbyval)
        return {size, 1};
    return {size, static_cast<std::uint16_t>(column.attalign == TYPALIGN_DOUBLE ? 8 : 4)};
}

bool IndexFile::has_array_elements(Attribute attribute) const {
    return has_elements(attribute) && support_function(attribute, extract_value_function) ==
                                          F_GINARRAYEXTRACT_ANYARRAY_INTERNAL_INTERNAL;
}

Oid IndexFile::support_function(Attribute attribute, int number) const {
    return index_getprocid(relation_, static_cast<AttrNumber>(attribute + 1), number);
}

FmgrInfo* IndexFile::support_info(Attribute attribute, int number) const {
    return index_getprocinfo(relation_, static_cast<AttrNumber>(attribute + 1), number);
}

// Elements may be text although their column's type has no collation, as with hstore.
Oid IndexFile::collation(Attribute attribute) const {
    const Oid own = relation_->rd_indcollation[attribute];
    return OidIsValid(own) || !has_elements(attribute) ? own : DEFAULT_COLLATION_OID;
}

Options IndexFile::options() const {
    const auto* const stored = reinterpret_cast<const Options*>(relation_->rd_options);
    return stored != nullptr ? *stored : Options{};
}

BlockNumber IndexFile::blocks() const {
    return pg::call([&] { return RelationGetNumberOfBlocks(relation_); });
}

bool IndexFile::has_block(BlockNumber block) const {
    return block < pg::known_blocks(relation_) || block < blocks();
}

void IndexFile::delay_point() const {
    if (cost_delay_)
        pg::call([] { pg::vacuum_delay(); });
    else
        pg::check_interrupts();
}

void IndexFile::turn_to(BlockNumber block) const {
    if (!has_block(block))
        throw StaleLink("a link points past the end of the index");
    last_block_ = block;
}

pg::PinnedBuffer IndexFile::pin(BlockNumber block) const {
    turn_to(block);
    return {relation_, block, strategy_};
}

pg::PinnedBuffer IndexFile::lock_for_reading(BlockNumber block,
                                             std::size_t prefetched_bytes) const {
    delay_point();
    turn_to(block);
    return {relation_, block, strategy_, prefetched_bytes};
}

void IndexFile::read(PageLink link, PageKind kind, PageCopy& copy) const {
    const pg::PinnedBuffer buffer = lock_for_reading(link.block);
    const Bytes body = body_of(buffer.page(), link.owner, kind);
    copy.assign(link.block, trailer_of(buffer.page()), body);
}

void IndexFile::report_corruption(const char* fault) const {
    PLWAH_ERROR(
        errcode(ERRCODE_INDEX_CORRUPTED), errmsg("index \"%s\" is corrupted: %s", name(), fault),
        errdetail("The last page read was block %u.", last_block_), errhint("Please REINDEX it."));
}

} // namespace plwah
