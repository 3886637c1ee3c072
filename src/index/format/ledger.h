// The ledger: what change tracking has settled about the visibility of an index's rows.
//
// It is a LedgerHeader, a LedgerEntry for each segment that anything is known about, and a
// PendingException for some pending rows. A chain of pages holds these bytes.
#pragma once

#include "index/format/format.h"

#include <array>

namespace plwah {

// The snapshot under which some rows were settled. Transaction ids of 64 bits have their epoch.
struct Horizon {
    static constexpr std::size_t max_running = 26;

    // Every transaction before this one had ended, but for those that were running. If not all of
    // those fit, the others count as ended, which makes readers wait for them.
    std::uint64_t end = 0;

    // The settler's own transaction, if its changes were taken to be committed; otherwise 0.
    std::uint64_t assumed = 0;
    std::uint32_t has_committed = 0; // 1 once that is known to be true

    std::uint32_t running_count = 0;
    std::array<std::uint32_t, max_running> running{};

    bool is_conditional() const { return assumed != 0 && has_committed == 0; }
};
static_assert(sizeof(Horizon) == 128);

// One version of a row of pg_trigger.
struct TriggerVersion {
    std::uint32_t oid = 0;
    std::uint32_t xmin = 0;

    bool operator==(const TriggerVersion&) const = default;
};

// A row that is gone stays so. One that is both visible and unsettled is unsettled.
enum class RowState : std::uint8_t { visible, gone, unsettled };
constexpr std::array row_states = {RowState::visible, RowState::gone, RowState::unsettled};

// A layer has a set of a segment's rows for each state. Those that are neither empty nor full are
// the bitmaps of a tree, each in the entry whose ranks end at its state's number plus one.
struct LayerLink {
    Owner owner = Owner::none;
    BlockNumber root = no_block;
    std::uint32_t pages = 0;
    std::array<Row, row_states.size()> rows{};
    std::uint32_t reserved = 0;

    Row count(RowState state) const { return rows[static_cast<std::size_t>(state)]; }
    std::uint64_t size() const { return std::uint64_t{rows[0]} + rows[1] + rows[2]; }
};
static_assert(sizeof(LayerLink) == 32);

// Changes go into the small recent layer, so that the base need seldom be written again. A row that
// neither layer has is unsettled.
struct LedgerEntry {
    Owner segment = Owner::none;
    Row unsettled_rows = 0; // for a reader that trusts both layers
    std::uint32_t reserved = 0;
    LayerLink base;
    LayerLink recent;
};
static_assert(sizeof(LedgerEntry) == 80);

// A pending row that has been looked at and was not visible.
struct PendingException {
    BlockNumber block;
    std::uint16_t offset;
    RowState state;
    std::uint8_t reserved = 0;

    Tid tid() const { return {block, offset}; }
};
static_assert(sizeof(PendingException) == 8);

struct LedgerHeader {
    TriggerVersion trigger;
    Horizon base;   // of all base layers
    Horizon recent; // of all recent layers, and of the pending rows

    // The marks on the pending pages before this one are accounted for. Its page may be sealed.
    PageLink marks_from;
    // The rows on the pending pages before this one are visible, but for the exceptions.
    Owner rows_until = Owner::none;

    std::uint32_t entries = 0;
    std::uint32_t exceptions = 0;
};
static_assert(sizeof(LedgerHeader) == 296);

struct Ledger {
    LedgerHeader header;
    Vector<LedgerEntry> entries;         // by segment
    Vector<PendingException> exceptions; // by TID
    Vector<BlockNumber> blocks;          // that it was read from

    const LedgerEntry* find(Owner segment) const;
    const PendingException* find(Tid tid) const;
    bool has_layer(Owner owner) const;
};

void encode_ledger(const Ledger& ledger, ByteBuffer& out);
Ledger decode_ledger(Bytes bytes);

} // namespace plwah
