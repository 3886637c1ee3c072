// A row with all of its keys, as the pending list stores it.
//
// A record is a RecordHeader; a 32-bit mask of the NULL keys, if there are any; and the other keys
// in order, each padded in front to its alignment. A key of variable size has its size in two
// bytes before that padding. The record is padded to the greatest alignment of any key, at least 4.
#pragma once

#include "index/format/format.h"

#include <array>

namespace plwah {

struct RecordHeader {
    static constexpr std::uint16_t has_nulls = 1;
    static constexpr std::uint16_t dead = 2; // VACUUM has removed the row

    BlockNumber block;
    std::uint16_t offset;
    std::uint16_t flags;
};
static_assert(sizeof(RecordHeader) == 8);

struct KeyLayout {
    static constexpr std::uint16_t variable = 0;

    std::uint16_t size;
    std::uint16_t alignment; // 1 for a key that is passed by value
};

struct Record {
    Tid tid;
    std::array<Key, max_attributes> keys;
};

// Encodes and decodes the records of one index. Decoded keys point into the encoded bytes.
class RecordFormat {
  public:
    void add_attribute(KeyLayout layout);

    Attribute attributes() const { return attributes_; }
    KeyLayout layout(Attribute attribute) const { return layouts_[attribute]; }

    void append(const Record& record, ByteBuffer& out) const;

    // Decodes the record that the bytes start with, and returns its size.
    std::size_t decode(Bytes bytes, Record& record) const;

  private:
    std::array<KeyLayout, max_attributes> layouts_;
    Attribute attributes_ = 0;
    std::uint16_t alignment_ = 4;
};

// Records in memory, to be taken in TID order.
class RecordBuffer {
  public:
    explicit RecordBuffer(const RecordFormat& format) : format_(format) {}

    void add(const Record& record);
    void add(Tid tid, Bytes encoded);

    // Of records with the same TID, only the one that was added last stays.
    void sort();
    void clear();

    std::size_t size() const { return items_.size(); }
    Tid tid(std::size_t position) const { return items_[position].tid; }
    void get(std::size_t position, Record& record) const;

  private:
    struct Item {
        Tid tid;
        std::size_t offset;
    };

    const RecordFormat& format_;
    ByteBuffer records_;
    Vector<Item> items_;
};

} // namespace plwah
