#include "index/file/manifest.h"

#include "pg/test_point.h"

extern "C" {
#include "access/xlog.h"
}

namespace plwah {

namespace {

constexpr unsigned restarts_before_suspending_reuse = 2;
constexpr unsigned restarts_before_using_heap = 2;
constexpr unsigned restarts_before_giving_up = 10;

void read_overflow(const IndexFile& index, PageCopy& page, Manifest& manifest) {
    for (PageLink link = manifest.meta.overflow; link.block != no_block;
         link.block = page.trailer().next) {
        index.read(link, PageKind::manifest, page);
        decode_segment_entries(page.body(), manifest.segments);
        manifest.overflow_blocks.push_back(link.block);
        require(!page.body().empty() && manifest.segments.size() <= manifest.meta.segment_count,
                "the manifest is longer than the metapage says");
    }
    require(manifest.segments.size() == manifest.meta.segment_count,
            "the manifest is shorter than the metapage says");
}

} // namespace

const SegmentEntry* Manifest::find(Owner id) const {
    const auto found = std::ranges::find(segments, id, &SegmentEntry::id);
    return found != segments.end() ? &*found : nullptr;
}

bool Manifest::includes(Owner owner) const {
    if (owner >= Owner::first_pending)
        return owner >= meta.pending_head.owner;
    if (owner == Owner::none)
        return false;
    return owner == Owner::metapage || owner == meta.overflow.owner || owner == meta.ledger.owner ||
           std::ranges::any_of(segments, [&](const SegmentEntry& segment) {
               return segment.id == owner || segment.dead_set_id == owner;
           });
}

Manifest ReadAttempts::begin() {
    PageCopy page;
    Manifest manifest;
    generation_.reset();
    manifest.use_heap = use_heap_;
    if (use_heap_)
        return manifest;
    index_.read({Owner::metapage, metapage_block}, PageKind::meta, page);
    manifest.meta = checked_metapage(index_, page.body());
    generation_ = manifest.meta.generation;
    decode_segment_entries(page.body().subspan(manifest.meta.stored_size()), manifest.segments);
    read_overflow(index_, page, manifest);
    return manifest;
}

void ReadAttempts::restart(const StaleLink& link) {
    // A page can be reused only after a publication has retired it, which raises the generation,
    // and not while reuse is suspended. In any other case the link was never valid.
    if (!generation_ || reuse_suspended_ || read_metapage(index_).generation == *generation_)
        index_.report_corruption(link.what());

    ++restarts_;
    pg::call([&] {
        elog(DEBUG1, "plwah: pages of index \"%s\" were reused; reading again", index_.name());
    });
    if (!RecoveryInProgress()) {
        if (restarts_ >= restarts_before_suspending_reuse)
            reuse_suspended_.emplace(suspend_reuse(index_));
    } else if (fallback_ == StandbyFallback::heap) {
        use_heap_ = restarts_ >= restarts_before_using_heap;
    } else if (restarts_ >= restarts_before_giving_up) {
        PLWAH_ERROR(errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                    errmsg("canceling statement due to conflict with recovery"),
                    errdetail("Pages of index \"%s\" were reused %u times while it was being read.",
                              index_.name(), restarts_),
                    errhint("Retry the statement."));
    }
    pg::test_point("read-again");
}

Manifest read_manifest(const IndexFile& index) {
    return read_consistently(index, [](Manifest manifest) { return manifest; });
}

Ledger read_ledger(const IndexFile& index, const Metapage& meta) {
    if (!meta.ledger.exists())
        return {};
    PageCopy page;
    ByteBuffer bytes;
    Vector<BlockNumber> blocks;
    for (BlockNumber block = meta.ledger.block; block != no_block; block = page.trailer().next) {
        require(blocks.size() < meta.ledger.pages && std::ranges::count(blocks, block) == 0,
                "the ledger is longer than the metapage says");
        index.read({meta.ledger.owner, block}, PageKind::ledger, page);
        bytes.append(page.body());
        blocks.push_back(block);
    }
    Ledger ledger = decode_ledger(bytes.bytes());
    ledger.blocks = std::move(blocks);
    return ledger;
}

} // namespace plwah
