#include "pg/storage/recent_buffers.h"

extern "C" {
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "utils/rel.h"
}

namespace plwah::pg {

namespace {

// Neighbouring blocks have neighbouring entries. An entry may be stale, or another page's.
Buffer& recent_buffer(Relation relation, BlockNumber block) {
    constexpr std::uint32_t entries = 1 << 17;
    constexpr std::uint32_t golden = 0x9E3779B9;
    static Buffer buffers[entries];
    return buffers[(RelationGetRelid(relation) * golden + block) % entries];
}

// ReadRecentBuffer does not raise the usage count, so it is used only when that could not rise any
// further. The page is then kept in memory exactly as long as it would be otherwise.
bool pin_if_still_there(Relation relation, BlockNumber block, Buffer buffer) {
    const uint32 state = pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state);
    if (BUF_STATE_GET_USAGECOUNT(state) < BM_MAX_USAGE_COUNT)
        return false;
#if PG_VERSION_NUM >= 160000
    return ReadRecentBuffer(relation->rd_locator, MAIN_FORKNUM, block, buffer);
#else
    return ReadRecentBuffer(relation->rd_node, MAIN_FORKNUM, block, buffer);
#endif
}

} // namespace

Buffer read_buffer(Relation relation, BlockNumber block, BufferAccessStrategy strategy) {
    // Only the ordinary way charges VACUUM's cost balance.
    if (RelationUsesLocalBuffers(relation) || strategy != nullptr || VacuumCostActive)
        return ReadBufferExtended(relation, MAIN_FORKNUM, block, RBM_NORMAL, strategy);
    Buffer& recent = recent_buffer(relation, block);
    if (recent != InvalidBuffer && pin_if_still_there(relation, block, recent)) {
        pgstat_count_buffer_read(relation);
        pgstat_count_buffer_hit(relation);
        return recent;
    }
    return recent = ReadBuffer(relation, block);
}

const char* expect_page(Relation relation, BlockNumber block) {
    const Buffer recent = recent_buffer(relation, block);
    if (recent == InvalidBuffer || RelationUsesLocalBuffers(relation))
        return nullptr;
    const auto* const page = static_cast<const char*>(BufferGetBlock(recent));
    __builtin_prefetch(GetBufferDescriptor(recent - 1));
    __builtin_prefetch(page);
    __builtin_prefetch(page + BLCKSZ - 1);
    return page;
}

} // namespace plwah::pg
