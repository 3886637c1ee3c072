// Numbers the values of one type as they come. Two have the same number if their bytes are the
// same, which is stricter than being equal.
#pragma once

#include "index/format/bytes.h"
#include "query/vector/values.h"

namespace plwah {

class ValueNumbers {
  public:
    explicit ValueNumbers(TypeStorage type) : type_(type) { clear(); }

    std::size_t size() const { return entries_.size(); }
    std::size_t memory() const { return bytes_.size() + size() * memory_per_value; }
    TypeStorage type() const { return type_; }

    // The value must not be NULL. Whatever detoasting it takes is left in the current context.
    std::uint32_t number_of(Datum value) {
        return type_.by_value ? number_of_word(type_.normalized(value))
                              : number_of_bytes(content_of(value, type_));
    }

    // For a type that is passed by reference.
    std::uint32_t number_of_bytes(Bytes content);

    // It is good until the next value is added.
    Datum value(std::uint32_t number) const {
        const Datum word = entries_[number].word;
        return type_.by_value ? word : PointerGetDatum(bytes_.bytes().data() + word);
    }

    void clear();

    // The bytes of a value that is passed by reference, without the header of a varlena.
    static Bytes content_of(Datum value, TypeStorage type);

  private:
    struct Entry {
        Datum word; // the value, or where it starts among the bytes
        std::uint32_t hash;
        std::uint32_t size;
    };

    // An entry and its slots, in vectors that may just have doubled.
    static constexpr std::size_t memory_per_value = 2 * sizeof(Entry) + 16;

    std::uint32_t number_of_word(Datum word);
    template <typename Matches>
    std::uint32_t& slot_for(std::uint32_t hash, Matches&& matches);
    std::uint32_t add(std::uint32_t& slot, Entry entry);

    TypeStorage type_;
    Vector<Entry> entries_;
    Vector<std::uint32_t> slots_; // open addressing; a number plus one
    ByteBuffer bytes_;
};

} // namespace plwah
