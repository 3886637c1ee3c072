// Converting between datums and keys, and ordering keys. A key is the bytes of a datum, never a
// TOAST pointer. Two keys are identical if their bytes are, which is stricter than being equal.
#pragma once

#include "index/file/index.h"
#include "pg/memory.h"

extern "C" {
#include "storage/itemptr.h"
#include "utils/sortsupport.h"
}

namespace plwah {

// The numbers of an operator class's operators, of which the first five are a B-tree's. A class of
// elements gives the numbers meanings of its own.
enum class Strategy : std::uint16_t {
    less = 1,
    less_equal,
    equal,
    greater_equal,
    greater,
    not_equal
};
constexpr int strategy_count = 6;

// The strategy that is true of two values exactly when the given one is false. Opposite strategies
// are numbered three apart.
constexpr Strategy negation_of(Strategy strategy) {
    return static_cast<Strategy>((static_cast<int>(strategy) + 2) % strategy_count + 1);
}
static_assert(negation_of(Strategy::less) == Strategy::greater_equal &&
              negation_of(Strategy::greater) == Strategy::less_equal &&
              negation_of(Strategy::not_equal) == Strategy::equal);

inline Tid tid_of(const ItemPointerData& pointer) {
    return {ItemPointerGetBlockNumberNoCheck(&pointer),
            ItemPointerGetOffsetNumberNoCheck(&pointer)};
}

inline ItemPointerData item_pointer(Tid tid) {
    ItemPointerData pointer;
    ItemPointerSet(&pointer, tid.block, tid.offset);
    return pointer;
}

// Turns a row's datums into keys. A varlena gets a four-byte header and, if it is long, is
// compressed as a B-tree would; what that allocates is left in the current context.
class RecordMaker {
  public:
    explicit RecordMaker(const IndexFile& index);

    // The record is good until the next call. A value that is still too long gets the oversized
    // key, and so does a value with too many elements or too long a one.
    const Record& make(const ItemPointerData& tid, const Datum* values, const bool* nulls);

  private:
    const IndexFile& index_;
    Record record_;
    std::array<std::uint64_t, max_attributes> by_value_;
    Vector<ByteBuffer> lists_; // by attribute, if any has elements
    std::optional<pg::Context> extraction_;
};

// Unlike a stored key, this one is never compressed and may have any size. If the type is passed by
// value, the key points to `by_value`. May ereport.
Key whole_key(KeyLayout layout, Datum value, std::uint64_t& by_value);

// Turns one attribute's keys back into datums.
class KeyType {
  public:
    KeyType(const IndexFile& index, Attribute attribute);

    bool by_value() const { return by_value_; }

    // Of a key that has a value. It may point into the key.
    Datum datum(const Key& key) const {
        if (size_ == KeyLayout::variable)
            return varlena_datum(key.bytes);
        require(key.bytes.size() == size_, "a key has the wrong size for its type");
        if (!by_value_)
            return PointerGetDatum(key.bytes.data());
        switch (size_) {
        case 1:
            return CharGetDatum(load<char>(key.bytes));
        case 2:
            return Int16GetDatum(load<std::int16_t>(key.bytes));
        case 4:
            return Int32GetDatum(load<std::int32_t>(key.bytes));
        default:
            return load<Datum>(key.bytes);
        }
    }

  private:
    static Datum varlena_datum(Bytes bytes);

    std::uint16_t size_;
    bool by_value_;
};

// The function that orders an attribute's keys. May ereport.
FmgrInfo* own_compare_function(const IndexFile& index, Attribute attribute);

// Whether a comparison function is known to order datums as signed integers.
bool compares_integers(Oid function);

// The same of the attribute's own function. Such keys are compared and sorted far more quickly.
bool has_integer_order(const IndexFile& index, Attribute attribute);

// The order of one attribute's keys in a key tree: that of the operator class, then NULL elements,
// the key for having none, the oversized key, and NULL last. Keys that are equal but not identical,
// like 1.0 and 1.00, stay apart and go by their bytes. So do all the keys of an INCLUDE column,
// unless they can go by their datums.
class KeyOrder {
  public:
    KeyOrder(const IndexFile& index, Attribute attribute);
    KeyOrder(const KeyOrder&) = delete;
    KeyOrder& operator=(const KeyOrder&) = delete;

    // Zero only for identical keys.
    int compare(const Key& a, const Key& b);

    // An abbreviated key: where those of two keys differ, they are in the keys' order.
    std::intptr_t abbreviate(const Key& key) const {
        return integers_ && key.has_value() ? static_cast<std::intptr_t>(type_.datum(key))
                                            : INTPTR_MAX;
    }

    // The positions of the keys, in order.
    Vector<std::uint32_t> sort(std::span<const Key> keys);

  private:
    int compare_unguarded(const Key& a, const Key& b);

    KeyType type_;
    bool integers_;
    pg::Context temp_context_; // for what comparison functions leak
    unsigned calls_ = 0;
    SortSupportData support_{};
};

// Raises now any ERROR that comparing the record's keys would raise in a later seal, such as for an
// array of a type without an order.
void check_comparable(const IndexFile& index, const Record& record);

} // namespace plwah
