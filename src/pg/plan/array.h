// Arrays of plain structs inside a plan. A plan has to be a tree of nodes that can be copied and
// sent to parallel workers, so the array travels as a bytea Const, and its items must hold no
// pointers.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
}

#include <span>

namespace plwah::pg {

// Builds such an array. Like the planner code around it, it has no destructor and may ereport.
template <typename T>
class PackedArray {
    static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= VARHDRSZ);

  public:
    PackedArray() {
        initStringInfo(&bytes_);
        appendStringInfoSpaces(&bytes_, VARHDRSZ);
    }

    int size() const { return (bytes_.len - VARHDRSZ) / static_cast<int>(sizeof(T)); }
    std::span<T> items() const {
        return {reinterpret_cast<T*>(bytes_.data + VARHDRSZ), static_cast<std::size_t>(size())};
    }

    // Returns the item's position.
    int add(const T& item) {
        appendBinaryStringInfo(&bytes_, reinterpret_cast<const char*>(&item), sizeof(T));
        return size() - 1;
    }

    void truncate(int size) { bytes_.len = VARHDRSZ + size * static_cast<int>(sizeof(T)); }

    Node* to_node() const {
        SET_VARSIZE(bytes_.data, bytes_.len);
        return reinterpret_cast<Node*>(
            makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(bytes_.data), false, false));
    }

  private:
    StringInfoData bytes_;
};

// The items of a node that PackedArray::to_node made.
template <typename T>
std::span<const T> unpack(const void* node) {
    const auto* const bytes = DatumGetPointer(static_cast<const Const*>(node)->constvalue);
    return {reinterpret_cast<const T*>(bytes + VARHDRSZ), (VARSIZE(bytes) - VARHDRSZ) / sizeof(T)};
}

} // namespace plwah::pg
