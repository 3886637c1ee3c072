#include "query/vector/pipeline.h"

namespace plwah {

bool Pipeline::next() {
    for (;;) {
        // The last operator that has more to give goes first, so that none ever holds two batches.
        std::size_t level = started_;
        while (level > 0 && !operators_[level - 1]->resume())
            --level;
        if (level == 0) {
            const pg::InContext lasting(batch_.source_context());
            const Source::Rows rows = source_.next();
            if (rows.numbers.empty())
                return false;
            batch_.start(rows.numbers, rows.weights);
        }
        while (level < operators_.size() && operators_[level]->apply())
            ++level;
        started_ = std::min(level + 1, operators_.size());
        if (level == operators_.size())
            return true;
    }
}

void Pipeline::run(Sink& sink) {
    while (next())
        sink.add();
    sink.finish();
}

} // namespace plwah
