// Joining the rows of a pipeline to build sides by look-up.
//
// A joined row is a row of the source with a match in each side, so a side's column is read like
// any other, by a code for each row. A batch never has a row twice. Where keys repeat, the rows go
// on in *rounds*: all with their first match, then those that have one with their second, and so
// on.
#pragma once

#include "query/join/build_side.h"
#include "query/vector/pipeline.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace plwah {

// Adds the operators for each join that is not `finished`.
void add_probes(Pipeline& pipeline, std::span<BuildSide* const> sides, JoinMask finished,
                ExprContext* context);

} // namespace plwah
