// Range-based for loops over PostgreSQL's lists. Nothing here has a destructor, so the body of a
// loop may ereport.
#pragma once

#include "pg/postgres.h"

extern "C" {
#include "nodes/pg_list.h"
}

#include <type_traits>

namespace plwah::pg {

// The iterators point into the list's array of cells, so unlike with foreach the list must not
// change during the loop.
template <typename Item>
class ListRange {
  public:
    struct Iterator {
        const ListCell* cell;

        Item operator*() const {
            if constexpr (std::is_pointer_v<Item>)
                return static_cast<Item>(cell->ptr_value);
            else if constexpr (std::is_same_v<Item, Oid>)
                return cell->oid_value;
            else
                return cell->int_value;
        }
        void operator++() { ++cell; }
        bool operator==(const Iterator&) const = default;
    };

    explicit ListRange(const List* list) : list_(list) {}

    Iterator begin() const { return {list_head(list_)}; }
    Iterator end() const { return {list_head(list_) + list_length(list_)}; }

  private:
    const List* list_;
};

template <typename Pointee>
ListRange<Pointee*> items(const List* list) {
    return ListRange<Pointee*>(list);
}

inline ListRange<int> integers(const List* list) {
    return ListRange<int>(list);
}

inline ListRange<Oid> oids(const List* list) {
    return ListRange<Oid>(list);
}

} // namespace plwah::pg
