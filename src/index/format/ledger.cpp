#include "index/format/ledger.h"

#include <algorithm>

namespace plwah {

namespace {

void check_layer(const LayerLink& layer) {
    require((layer.owner != Owner::none) == (layer.root != no_block) &&
                (layer.owner != Owner::none) == (layer.pages > 0) &&
                std::ranges::max(layer.rows) <= max_segment_rows,
            "a layer of the ledger has a damaged link");
}

} // namespace

const LedgerEntry* Ledger::find(Owner segment) const {
    const auto found = std::ranges::lower_bound(entries, segment, {}, &LedgerEntry::segment);
    return found != entries.end() && found->segment == segment ? &*found : nullptr;
}

const PendingException* Ledger::find(Tid tid) const {
    const auto found = std::ranges::lower_bound(exceptions, tid, {}, &PendingException::tid);
    return found != exceptions.end() && found->tid() == tid ? &*found : nullptr;
}

bool Ledger::has_layer(Owner owner) const {
    return std::ranges::any_of(entries, [&](const LedgerEntry& entry) {
        return entry.base.owner == owner || entry.recent.owner == owner;
    });
}

void encode_ledger(const Ledger& ledger, ByteBuffer& out) {
    LedgerHeader header = ledger.header;
    header.entries = ledger.entries.size();
    header.exceptions = ledger.exceptions.size();
    out.assign(bytes_of(header));
    out.append(std::as_bytes(std::span(ledger.entries)));
    out.append(std::as_bytes(std::span(ledger.exceptions)));
}

Ledger decode_ledger(Bytes bytes) {
    Ledger ledger;
    const LedgerHeader& header = ledger.header = load<LedgerHeader>(bytes);
    require(bytes.size() == sizeof(header) + header.entries * sizeof(LedgerEntry) +
                                header.exceptions * sizeof(PendingException),
            "the ledger does not hold what it counts");
    require(std::max(header.base.running_count, header.recent.running_count) <=
                    Horizon::max_running &&
                header.marks_from.owner >= Owner::first_pending &&
                header.rows_until <= header.marks_from.owner,
            "the ledger has a damaged header");

    std::size_t offset = sizeof(header);
    for (; ledger.entries.size() < header.entries; offset += sizeof(LedgerEntry)) {
        const auto entry = load<LedgerEntry>(bytes, offset);
        require(ledger.entries.empty() || ledger.entries.back().segment < entry.segment,
                "the ledger's segments are out of order");
        check_layer(entry.base);
        check_layer(entry.recent);
        ledger.entries.push_back(entry);
    }
    for (; offset < bytes.size(); offset += sizeof(PendingException)) {
        const auto exception = load<PendingException>(bytes, offset);
        require((exception.state == RowState::gone || exception.state == RowState::unsettled) &&
                    (ledger.exceptions.empty() || ledger.exceptions.back().tid() < exception.tid()),
                "the ledger's pending rows are damaged");
        ledger.exceptions.push_back(exception);
    }
    return ledger;
}

} // namespace plwah
