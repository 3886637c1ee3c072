#include "query/aggregate/pending_partials.h"

extern "C" {
#include "common/hashfn.h"
}

#include <bit>

namespace plwah {

namespace {

// Counts records with identical keys, which is far cheaper than sorting a fact for each.
class RecordCounter {
  public:
    struct Slot {
        std::size_t image = 0; // where the keys' bytes are
        std::uint32_t image_size = 0;
        Row position = 0; // of the first such record
        Row rows = 0;
    };

    RecordCounter(Vector<Attribute> attributes, std::size_t records, std::size_t memory)
        : attributes_(std::move(attributes)), max_images_(memory / 4),
          slots_(std::min(std::bit_ceil(2 * records), std::bit_floor(memory / 2 / sizeof(Slot)))) {}

    bool full() const { return 2 * used_slots_ >= slots_.size() || images_.size() >= max_images_; }

    void add(const Record& record, Row position) {
        image_.clear();
        for (const Attribute attribute : attributes_) {
            const Key& key = record.keys[attribute];
            image_.append(bytes_of(static_cast<std::uint16_t>(key.bytes.size())));
            image_.append(key.bytes);
        }
        const Bytes image = image_.bytes();
        for (std::size_t at = hash_bytes(reinterpret_cast<const unsigned char*>(image.data()),
                                         static_cast<int>(image.size()));
             ; ++at) {
            Slot& slot = slots_[at & (slots_.size() - 1)];
            if (slot.rows == 0) {
                slot = {images_.size(), static_cast<std::uint32_t>(image.size()), position, 0};
                images_.append(image);
                ++used_slots_;
            } else if (!same_bytes(image, images_.bytes().subspan(slot.image, slot.image_size))) {
                continue;
            }
            ++slot.rows;
            return;
        }
    }

    // Calls `visit` with each slot that has rows, and empties it.
    template <typename Visit>
    void drain(Visit&& visit) {
        for (Slot& slot : slots_)
            if (slot.rows > 0)
                visit(std::exchange(slot, {}));
        images_.clear();
        used_slots_ = 0;
    }

  private:
    Vector<Attribute> attributes_;
    std::size_t max_images_; // in bytes
    Vector<Slot> slots_;
    std::size_t used_slots_ = 0;
    ByteBuffer images_;
    ByteBuffer image_;
};

} // namespace

void add_pending_facts(FactWriter& facts, std::size_t tally_number, const RecordBuffer& records,
                       std::span<const Row> positions, std::size_t memory) {
    const Tally& tally = facts.query().tallies[tally_number];
    const Attribute measured = tally.reads_values() ? facts.attribute_of(tally.column) : 0;
    Record record;
    for (std::size_t set = 0; set < facts.query().sets.size() && !positions.empty(); ++set) {
        Vector<Attribute> attributes = facts.attributes_of(set);
        if (tally.reads_values())
            attributes.push_back(measured);
        if (attributes.empty()) {
            facts.add({set, tally_number, static_cast<std::int64_t>(positions.size())}, record);
            continue;
        }

        const auto add_fact = [&](const RecordCounter::Slot& slot) {
            records.get(slot.position, record);
            facts.add({set, tally_number, slot.rows,
                       facts.sum_of(tally, record.keys[measured], slot.rows)},
                      record);
        };
        RecordCounter counter(std::move(attributes), positions.size(), memory);
        for (const Row position : positions) {
            pg::check_interrupts();
            if (counter.full())
                counter.drain(add_fact);
            records.get(position, record);
            counter.add(record, position);
        }
        counter.drain(add_fact);
    }
}

} // namespace plwah
