// Memory contexts with C++ lifetimes, and C++ objects that live in memory contexts. An object must
// be destroyed before its context is reset or deleted, or not at all.
#pragma once

#include "base/memory.h"
#include "pg/error.h"

#include <utility>

namespace plwah::pg {

// Makes every Vector take its memory from the context that is current when it is made.
void install_memory_source();

// maintenance_work_mem, or autovacuum_work_mem where that applies, in bytes.
std::size_t maintenance_memory();

// Makes a context current for a scope.
class InContext {
  public:
    explicit InContext(MemoryContext context) : previous_(MemoryContextSwitchTo(context)) {}
    ~InContext() { MemoryContextSwitchTo(previous_); }
    InContext(const InContext&) = delete;
    InContext& operator=(const InContext&) = delete;

  private:
    MemoryContext previous_;
};

// Owns a child of the current context.
class Context {
  public:
    explicit Context(const char* name);
    ~Context();
    Context(const Context&) = delete;
    Context& operator=(const Context&) = delete;

    MemoryContext get() const { return context_; }
    void reset();

    // What it has taken from the system, without its children.
    std::size_t bytes() const;

  private:
    MemoryContext context_;
};

// A temporary context that is current for a scope and is deleted at its end, with whatever
// comparison functions and the like have leaked. Declare it before the objects that live in it.
class ScratchContext {
  public:
    explicit ScratchContext(const char* name) : context_(name), current_(context_.get()) {}

  private:
    Context context_;
    InContext current_;
};

// The base of a class with virtual methods.
class Interface {
  public:
    Interface() = default;
    virtual ~Interface() = default;
    Interface(const Interface&) = delete;
    Interface& operator=(const Interface&) = delete;
};

struct Destroy {
    template <typename T>
    void operator()(T* object) const {
        object->~T();
        memory_source.release(object);
    }
};

// An object in a memory context. After an ERROR the context may go without the destructor having
// run, so the object must hold nothing that an abort does not release.
template <typename T>
using Owned = std::unique_ptr<T, Destroy>;

template <typename T, typename... Arguments>
Owned<T> make(Arguments&&... arguments) {
    return Owned<T>(new (Allocator<T>().allocate(1)) T(std::forward<Arguments>(arguments)...));
}

} // namespace plwah::pg
