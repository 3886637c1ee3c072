#include "query/gpu/program.h"

#include "query/predicate/read_plan.h"

namespace plwah::gpu {

namespace {

class Compiler {
  public:
    Compiler(SegmentReader& reader, Program& program)
        : reader_(reader), rows_(reader.segment().rows()), program_(program) {}

    void push(const SegmentPredicate& resolved) {
        pg::check_stack();
        pg::check_interrupts();
        if (resolved.has_ranks())
            return push(resolved.attribute, cheapest_read_plan(reader_, resolved));
        if (!resolved.is_junction())
            return add(RowRange{0, resolved.max_rows});
        push(resolved.children.front());
        for (const SegmentPredicate& child : std::span(resolved.children).subspan(1)) {
            push(child);
            add(resolved.kind == SegmentPredicate::Kind::all_of ? PLWAH_GPU_AND : PLWAH_GPU_OR);
        }
    }

  private:
    void push(Attribute attribute, const ReadPlan& plan) {
        add(plan.added.empty() ? Step(RowRange{0, 0}) : Bitmaps{Tree::keys, attribute, plan.added});
        // Bins nest and the base shares no row with the added keys, so each bound flips its bin.
        for (const RankRange range : plan.base.ranges()) {
            for (const Rank bound : {range.begin, range.end}) {
                if (bound == 0)
                    continue;
                add(bound == rows_ ? Step(RowRange{0, rows_})
                                   : Bitmaps{Tree::bins, attribute, {0, bound}});
                add(PLWAH_GPU_XOR);
            }
        }
        if (!plan.removed.empty()) {
            add(Bitmaps{Tree::keys, attribute, plan.removed});
            add(PLWAH_GPU_AND_NOT);
        }
    }

    void add(Step step) { program_.push_back(std::move(step)); }

    SegmentReader& reader_;
    Row rows_;
    Program& program_;
};

} // namespace

Program compile(SegmentReader& reader, const SegmentPredicate& resolved, RowRange range) {
    const SegmentEntry& entry = reader.segment().entry();
    Program program;
    Compiler(reader, program).push(resolved);
    if (range.end - range.begin < entry.rows) {
        program.emplace_back(range);
        program.emplace_back(PLWAH_GPU_AND);
    }
    if (entry.dead_rows > 0) {
        program.emplace_back(Bitmaps{Tree::dead_set, 0, {0, entry.dead_rows}});
        program.emplace_back(PLWAH_GPU_AND_NOT);
    }
    return program;
}

// Supposes that an attribute's words are spread evenly over its rows.
std::uint64_t words_to_combine(SegmentReader& reader, const SegmentPredicate& resolved) {
    pg::check_stack();
    std::uint64_t words = 0;
    for (const SegmentPredicate& child : resolved.children)
        words += words_to_combine(reader, child);
    if (!resolved.has_ranks())
        return words;

    const Segment& segment = reader.segment();
    const ReadPlan plan = cheapest_read_plan(reader, resolved);
    words += SetLayout::groups_for(segment.rows()) * plan.bins(segment.rows());
    const AttributeSummary summary = segment.summary().attribute(resolved.attribute);
    const std::uint64_t ranks = plan.added.size() + plan.removed.size();
    return words + summary.bitmap_bytes / sizeof(SetWord) * ranks / summary.ranks;
}

} // namespace plwah::gpu
