// Typed structs inside a plan, which has to be a tree of nodes that PostgreSQL can copy and send to
// parallel workers. All of this may ereport.
//
// A struct lists its members in `auto fields() { return std::tie(...); }`. Each is a number, a List
// of expressions, another such struct, or a span: of such structs, or of plain ones without
// pointers, which travel as bytes.
#pragma once

#include "pg/plan/array.h"

extern "C" {
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
}

#include <tuple>

namespace plwah::pg {

// The expressions are kept apart, for the planner to finish them as it does its own.
struct Packed {
    List* data = NIL;
    List* expressions = NIL; // of Lists
};

namespace detail {

template <typename T>
concept HasFields = requires(T value) {
    value.fields();
};

template <typename T>
concept Number = (std::is_integral_v<T> || std::is_enum_v<T>)&&sizeof(T) <= sizeof(int);

struct Packer {
    Packed packed;

    void put(List* expressions) { packed.expressions = lappend(packed.expressions, expressions); }

    // Not as an Integer node, since a parallel worker would read the least one back as a Float.
    template <Number T>
    void put(T number) {
        packed.data = lappend(packed.data, lappend_int(NIL, static_cast<int>(number)));
    }

    template <HasFields T>
    void put(T value) {
        std::apply([this](auto&... fields) { (this->put(fields), ...); }, value.fields());
    }

    template <typename T>
    void put(std::span<const T> items) {
        if constexpr (HasFields<T>) {
            put(static_cast<int>(items.size()));
            for (const T& item : items)
                put(item);
        } else {
            static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= VARHDRSZ);
            packed.data = lappend(packed.data, items.empty() ? nullptr : as_bytea(items));
        }
    }

    template <typename T>
    static Const* as_bytea(std::span<const T> items) {
        auto* const bytes = static_cast<bytea*>(palloc(VARHDRSZ + items.size_bytes()));
        SET_VARSIZE(bytes, VARHDRSZ + items.size_bytes());
        memcpy(VARDATA(bytes), items.data(), items.size_bytes());
        return makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(bytes), false, false);
    }
};

struct Unpacker {
    Packed packed;
    int data_read = 0;
    int expressions_read = 0;

    void get(List*& expressions) {
        expressions = static_cast<List*>(list_nth(packed.expressions, expressions_read++));
    }

    template <Number T>
    void get(T& number) {
        number =
            static_cast<T>(linitial_int(static_cast<List*>(list_nth(packed.data, data_read++))));
    }

    template <HasFields T>
    void get(T& value) {
        std::apply([this](auto&... fields) { (this->get(fields), ...); }, value.fields());
    }

    template <typename T>
    void get(std::span<const T>& items) {
        if constexpr (HasFields<T>) {
            int count;
            get(count);
            auto* const all = static_cast<T*>(palloc(count * sizeof(T)));
            for (int at = 0; at < count; ++at)
                get(*new (all + at) T{});
            items = {all, static_cast<std::size_t>(count)};
        } else if (const auto* const node =
                       static_cast<Const*>(list_nth(packed.data, data_read++))) {
            const auto* const bytes = DatumGetPointer(node->constvalue);
            items = {reinterpret_cast<const T*>(bytes + VARHDRSZ),
                     (VARSIZE(bytes) - VARHDRSZ) / sizeof(T)};
        }
    }
};

} // namespace detail

template <typename T>
Packed pack(const T& value) {
    detail::Packer packer;
    packer.put(value);
    return packer.packed;
}

// The result points into the lists. T may also be the first member of what was packed.
template <typename T>
T unpack(Packed packed) {
    T value{};
    detail::Unpacker{packed}.get(value);
    return value;
}

} // namespace plwah::pg
