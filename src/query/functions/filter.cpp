#include "query/functions/filter.h"

namespace plwah {

Filter::Filter(List* conditions, Batch& batch, ExprContext* context)
    : batch_(batch), conditions_(compile_expressions(conditions, batch, context)) {}

void Filter::add_to(Pipeline& pipeline, List* conditions, ExprContext* context) {
    if (conditions != NIL)
        pipeline.add(pg::make<Filter>(conditions, pipeline.batch(), context));
}

ActiveRows Filter::passing(Flags& flags) {
    if (conditions_.empty())
        return {batch_.size()};
    batch_.in_slices([&](std::size_t begin) {
        Flags of_slice;
        ActiveRows rows{batch_.size()};
        for (const pg::Owned<Expression>& condition : conditions_)
            rows = condition->evaluate(rows).where_true(rows, of_slice);
        std::copy_n(of_slice.begin(), rows.size, flags.begin() + begin);
    });
    return {batch_.size(), flags.data()};
}

bool Filter::apply() {
    Flags flags;
    batch_.keep(passing(flags));
    return batch_.size() > 0;
}

} // namespace plwah
