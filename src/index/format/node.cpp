#include "index/format/node.h"

namespace plwah {

NodeView::NodeView(Bytes body) : body_(body), header_(load<NodeHeader>(body)) {
    require(header_.alignment == 4 || header_.alignment == 8,
            "a tree node has an impossible alignment");
    require(size() > 0 && sizeof(NodeHeader) + size() * sizeof(NodeSlot) <= body.size(),
            "a tree node has an impossible number of entries");
}

NodeBuilder::NodeBuilder(unsigned level, std::size_t alignment)
    : header_{.begin = 0,
              .entries = 0,
              .level = static_cast<std::uint8_t>(level),
              .alignment = static_cast<std::uint8_t>(alignment)} {}

bool NodeBuilder::fits(const TreeEntry& entry) const {
    const std::size_t key_end =
        align_up(entries_.size(), header_.alignment) + entry.key.bytes.size();
    return sizeof(NodeHeader) + (size() + 1) * sizeof(NodeSlot) +
               align_up(key_end, header_.alignment) + entry.payload.size() <=
           page_capacity;
}

void NodeBuilder::add(const TreeEntry& entry) {
    const std::size_t flags = entry.flags | (entry.key.null ? NodeSlot::null_key : 0);
    slots_.push_back(
        {.end = entry.end,
         .offset = static_cast<std::uint16_t>(entries_.size()),
         .key_size_and_flags = static_cast<std::uint16_t>(entry.key.bytes.size() | flags)});
    entries_.pad_to(header_.alignment);
    entries_.append(entry.key.bytes);
    entries_.pad_to(header_.alignment);
    entries_.append(entry.payload);
}

void NodeBuilder::finish(ByteBuffer& body) {
    header_.entries = static_cast<std::uint16_t>(size());
    for (NodeSlot& slot : slots_)
        slot.offset += sizeof(NodeHeader) + size() * sizeof(NodeSlot);
    body.assign(bytes_of(header_));
    body.append(std::as_bytes(std::span(slots_)));
    body.append(entries_.bytes());

    header_.begin = slots_.back().end;
    slots_.clear();
    entries_.clear();
}

} // namespace plwah
