#include "index/write/key_stream.h"

namespace plwah {

void merge_keys(const KeyInputs& inputs, KeyOrder& order, KeySink& sink) {
    struct Head {
        std::intptr_t abbreviated;
        const Key* key;
    };
    Vector<Head> heads(inputs.size());
    const auto comes_later = [&](std::size_t a, std::size_t b) {
        if (heads[a].abbreviated != heads[b].abbreviated)
            return heads[a].abbreviated > heads[b].abbreviated;
        const int comparison = order.compare(*heads[a].key, *heads[b].key);
        return comparison != 0 ? comparison > 0 : a > b;
    };
    Vector<std::size_t> heap;
    Vector<std::size_t> to_advance;
    for (std::size_t input = 0; input < inputs.size(); ++input)
        to_advance.push_back(input);

    for (;;) {
        pg::check_interrupts();
        for (const std::size_t input : to_advance) {
            if (inputs[input]->next()) {
                const Key& key = inputs[input]->key();
                heads[input] = {order.abbreviate(key), &key};
                heap.push_back(input);
                std::push_heap(heap.begin(), heap.end(), comes_later);
            }
        }
        if (heap.empty())
            return;

        const Head first = heads[heap.front()];
        to_advance.clear();
        sink.begin_key(*first.key);
        do {
            std::pop_heap(heap.begin(), heap.end(), comes_later);
            to_advance.push_back(heap.back());
            heap.pop_back();
            inputs[to_advance.back()]->emit_rows(sink);
        } while (!heap.empty() && heads[heap.front()].abbreviated == first.abbreviated &&
                 heads[heap.front()].key->identical(*first.key));
        sink.end_key();
    }
}

} // namespace plwah
