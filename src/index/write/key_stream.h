// One attribute's keys with their rows, flowing in key order from where they are to where they go.
#pragma once

#include "index/file/key.h"

namespace plwah {

class KeySink {
  public:
    // Each key comes once, and stays where it is until its end. It may turn out to have no rows.
    virtual void begin_key(const Key& key) = 0;
    // Each call's rows ascend. It is quickest if they also follow those of the call before.
    virtual void add_rows(std::span<const Row> rows) = 0;
    virtual void end_key() = 0;

  protected:
    ~KeySink() = default;
};

class KeySource {
  public:
    virtual ~KeySource() = default;

    // Goes to the first or the next key. The rows of the last one have been given.
    virtual bool next() = 0;
    virtual const Key& key() const = 0;
    virtual void give_rows(KeySink& sink) = 0;
};

using KeySources = Vector<pg::Owned<KeySource>>;

// Unites identical keys, taking their rows in the order of the sources.
void merge_keys(const KeySources& sources, KeyOrder& order, KeySink& sink);

// Some of the rows of a segment in the making, with all of their keys.
class KeyBatch {
  public:
    virtual void emit(Attribute attribute, KeyOrder& order, KeySink& sink) = 0;

    // Forgets the rows, and gives their memory back.
    virtual void clear() = 0;

  protected:
    ~KeyBatch() = default;
};

} // namespace plwah
