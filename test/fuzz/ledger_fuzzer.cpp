// Arbitrary bytes as the ledger of change tracking.
#include "index/format/ledger.h"
#include "page_input.h"

namespace plwah::fuzz {
namespace {

void check_ledger(Bytes bytes) {
    const Ledger ledger = decode_ledger(bytes);
    expect(ledger.header.base.running_count <= Horizon::max_running &&
           ledger.header.recent.running_count <= Horizon::max_running);
    for (const LedgerEntry& entry : ledger.entries)
        expect(ledger.find(entry.segment) == &entry);
    for (const PendingException& exception : ledger.exceptions)
        expect(ledger.find(exception.tid()) == &exception && exception.state != RowState::visible);

    ByteBuffer encoded;
    encode_ledger(ledger, encoded);
    expect(same_bytes(encoded.bytes(), bytes));
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::decode_input(data, size, plwah::fuzz::check_ledger);
}
