// The interfaces through which one attribute's keys pass, in key order and each with its rows.
// Buffers, runs and old segments produce such a stream; runs and new segments consume it. That lets
// builds, seals and merges share one writer.
#pragma once

#include "index/file/key.h"

namespace plwah {

class KeySink {
  public:
    // Each key comes once, and its bytes stay valid until end_key(). It may turn out to have no
    // rows.
    virtual void begin_key(const Key& key) = 0;
    // Each call's rows ascend. It is quickest if they also follow those of the call before.
    virtual void add_rows(std::span<const Row> rows) = 0;
    virtual void end_key() = 0;

    // A producer that has all the rows in order may ask for this before the first key. Unless it is
    // empty, the producer then sets each row's element to the place of its key in the stream, from
    // 0. That spares the sink a cache miss for each row.
    virtual std::span<std::uint32_t> lend_key_numbers() { return {}; }

  protected:
    ~KeySink() = default;
};

class KeyInput {
  public:
    virtual ~KeyInput() = default;

    // Goes to the first or the next key. The caller must have taken the previous key's rows.
    virtual bool next() = 0;
    virtual const Key& key() const = 0; // valid until next()
    virtual void emit_rows(KeySink& sink) = 0;
};

using KeyInputs = Vector<pg::Owned<KeyInput>>;

// Merges sorted inputs into a sink. Identical keys become one, which gets their rows in the order
// of the inputs.
void merge_keys(const KeyInputs& inputs, KeyOrder& order, KeySink& sink);

// The keys of those rows of a new segment that have not been spilled yet.
class KeyBuffer {
  public:
    virtual void emit(Attribute attribute, KeyOrder& order, KeySink& sink) = 0;

    // Forgets the rows, and gives their memory back.
    virtual void clear() = 0;

  protected:
    ~KeyBuffer() = default;
};

} // namespace plwah
