#include "query/aggregate/pending_partials.h"

extern "C" {
#include "common/hashfn.h"
}

#include <bit>

namespace plwah {

namespace {

// Counts records with identical keys, which is far cheaper than sorting a partial for each.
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

void add_pending_partials(PartialWriter& partials, std::size_t measure_number,
                          const RecordBuffer& records, std::span<const Row> positions,
                          std::size_t memory) {
    const Measure& measure = partials.query().measures[measure_number];
    const Attribute measured = measure.reads_values() ? partials.attribute_of(measure.column) : 0;
    Record record;
    for (std::size_t set = 0; set < partials.query().sets.size() && !positions.empty(); ++set) {
        Vector<Attribute> attributes = partials.attributes_of(set);
        if (measure.reads_values())
            attributes.push_back(measured);
        if (attributes.empty()) {
            partials.add({set, measure_number, static_cast<std::int64_t>(positions.size())},
                         record);
            continue;
        }

        const auto add_partial = [&](const RecordCounter::Slot& slot) {
            records.get(slot.position, record);
            partials.add({set, measure_number, slot.rows,
                          partials.sum_of(measure, record.keys[measured], slot.rows)},
                         record);
        };
        RecordCounter counter(std::move(attributes), positions.size(), memory);
        for (const Row position : positions) {
            pg::check_interrupts();
            if (counter.full())
                counter.drain(add_partial);
            records.get(position, record);
            counter.add(record, position);
        }
        counter.drain(add_partial);
    }
}

} // namespace plwah
