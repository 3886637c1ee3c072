#include "index/write/key_stream.h"

namespace plwah {

void merge_keys(const KeySources& sources, KeyOrder& order, KeySink& sink) {
    const auto comes_later = [&](std::size_t a, std::size_t b) {
        const int comparison = order.compare(sources[a]->key(), sources[b]->key());
        return comparison != 0 ? comparison > 0 : a > b;
    };
    Vector<std::size_t> heap;
    Vector<std::size_t> to_advance;
    for (std::size_t source = 0; source < sources.size(); ++source)
        to_advance.push_back(source);

    for (;;) {
        pg::check_interrupts();
        for (const std::size_t source : to_advance) {
            if (sources[source]->next()) {
                heap.push_back(source);
                std::push_heap(heap.begin(), heap.end(), comes_later);
            }
        }
        if (heap.empty())
            return;

        const Key& key = sources[heap.front()]->key();
        to_advance.clear();
        sink.begin_key(key);
        do {
            std::pop_heap(heap.begin(), heap.end(), comes_later);
            to_advance.push_back(heap.back());
            heap.pop_back();
            sources[to_advance.back()]->emit_rows(sink);
        } while (!heap.empty() && sources[heap.front()]->key().identical(key));
        sink.end_key();
    }
}

} // namespace plwah
