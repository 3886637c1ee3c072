#include "index/file/metapage.h"

#include "pg/storage/relation_file.h"

extern "C" {
#include "access/xloginsert.h"
}

namespace plwah {

namespace {

constexpr PageTrailer metapage_trailer{.owner = Owner::metapage, .kind = PageKind::meta};

void add_initial_page(const IndexFile& index, ForkNumber fork, const PageTrailer& trailer,
                      Bytes body) {
    Relation relation = index.relation();
    const BlockNumber block = pg::add_block(relation, fork);
    pg::PinnedBuffer buffer(
        pg::call([&] { return ReadBufferExtended(relation, fork, block, RBM_NORMAL, nullptr); }));
    buffer.lock_exclusive();
    // Generic WAL logs nothing for an unlogged index, but its init fork has to be logged, because
    // recovery resets the index from it.
    pg::call([&] {
        // This is START_CRIT_SECTION(), without the ++ on a volatile that C++20 deprecates.
        CritSectionCount = CritSectionCount + 1;
        format_page(buffer.page(), trailer, body);
        MarkBufferDirty(buffer.get());
        if (fork == INIT_FORKNUM || RelationNeedsWAL(relation))
            log_newpage_buffer(buffer.get(), true);
        CritSectionCount = CritSectionCount - 1;
    });
}

Metapage metapage_in(const IndexFile& index, const pg::PinnedBuffer& buffer) {
    return checked_metapage(index, body_of(buffer.page(), Owner::metapage, PageKind::meta));
}

} // namespace

void create_empty_index(const IndexFile& index, ForkNumber fork) {
    Metapage meta;
    meta.pending_head = meta.pending_tail = {Owner::first_pending, metapage_block + 1};
    add_initial_page(index, fork, metapage_trailer, bytes_of(meta));
    add_initial_page(index, fork, {.owner = Owner::first_pending, .kind = PageKind::pending}, {});
}

Metapage checked_metapage(const IndexFile& index, Bytes body) {
    const auto version = load<std::uint32_t>(body, offsetof(Metapage, version));
    if (load<std::uint32_t>(body) == plwah_magic &&
        (version < oldest_format_version || version > format_version))
        PLWAH_ERROR(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                    errmsg("index \"%s\" has unsupported format version %u", index.name(), version),
                    errdetail("This build of plwah reads format versions %u to %u.",
                              oldest_format_version, format_version),
                    errhint("Install the release of plwah that made the index, or REINDEX it."));
    return decode_metapage(body);
}

Metapage read_metapage(const IndexFile& index) {
    pg::PinnedBuffer buffer = index.pin(metapage_block);
    buffer.lock_shared();
    return metapage_in(index, buffer);
}

LockedMetapage::LockedMetapage(const IndexFile& index)
    : index_(index), buffer_(index.pin(metapage_block)) {
    buffer_.lock_exclusive();
    meta_ = metapage_in(index, buffer_);
}

void LockedMetapage::write(pg::WalRecord& record) {
    if (meta_.version == format_version) {
        std::memcpy(record.change(buffer_) + page_header_size, &meta_, sizeof(meta_));
        return;
    }
    // An older format has fewer fields, so upgrading moves the entries that follow them.
    Vector<SegmentEntry> entries;
    const Bytes body = body_of(buffer_.page(), Owner::metapage, PageKind::meta);
    decode_segment_entries(body.subspan(meta_.stored_size()), entries);
    write(record, entries);
}

void LockedMetapage::write(pg::WalRecord& record, std::span<const SegmentEntry> entries) {
    meta_.version = format_version;
    Page page = record.overwrite(buffer_);
    format_page(page, metapage_trailer, bytes_of(meta_));
    append_to_body(page, std::as_bytes(entries));
}

void LockedMetapage::commit() {
    pg::WalRecord record(index_.relation());
    write(record);
    record.commit();
}

} // namespace plwah
