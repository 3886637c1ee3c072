// A growing array for planning code. Like the code around it, it has no destructor and may ereport.
#pragma once

#include "pg/postgres.h"

#include <span>

namespace plwah::pg {

// A copy shares the items, so only one of the two may go on to add more.
template <typename T>
class Array {
    static_assert(std::is_trivially_copyable_v<T>);

  public:
    int size() const { return size_; }
    std::span<T> items() const { return {items_, static_cast<std::size_t>(size_)}; }

    void add(const T& item) {
        if (size_ == capacity_) {
            capacity_ = std::max(2 * capacity_, 4);
            auto* const larger = static_cast<T*>(palloc(capacity_ * sizeof(T)));
            std::uninitialized_copy_n(items_, size_, larger);
            items_ = larger;
        }
        new (items_ + size_++) T(item);
    }

    void truncate(int size) {
        Assert(size <= size_);
        size_ = size;
    }

  private:
    T* items_ = nullptr;
    int size_ = 0;
    int capacity_ = 0;
};

} // namespace plwah::pg
