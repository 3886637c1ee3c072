// Arbitrary bytes as a leaf of row values. Its planes are read from the same bytes, repeated.
#include "bitmap/simd/kernels.h"
#include "index/format/value_block.h"
#include "page_input.h"

#include <vector>

namespace plwah::fuzz {
namespace {

void check_block(const ValueBlock& block, Bytes source) {
    const simd::PlaneKernels& kernels = simd::active_target().planes;
    std::vector<Row> rows;
    const Row stride = 1 + static_cast<Row>(source.back());
    for (Row row = block.end(); row > block.begin() && rows.size() < max_gathered_rows;
         row -= std::min(stride, row))
        rows.push_back(row - 1);
    std::ranges::reverse(rows);

    CodeParts parts;
    CodeParts expected_parts;
    for (unsigned number = 0; number < block.planes(); ++number) {
        std::vector<std::uint8_t> plane(block.link(number).size);
        for (std::size_t at = 0; at < plane.size(); at += 7)
            plane[at] = static_cast<std::uint8_t>(source[at % source.size()]);
        const unsigned width = block.plane(number).width;
        kernels.gather(plane.data(), width, block.begin(), rows, parts[number]);
        gather_parts(plane.data(), width, block.begin(), rows, expected_parts[number]);
    }
    const CodeBounds bounds = block.bounds();
    std::vector<Code> codes(rows.size());
    std::vector<Code> expected(rows.size());
    expect(kernels.join(parts, bounds.bits(), bounds.least, codes) ==
           join_parts(expected_parts, bounds.bits(), bounds.least, expected));
    expect(codes == expected);
}

void check_leaf(Bytes body) {
    const NodeView node(body);
    for (std::size_t at = 0; at < std::min<std::size_t>(node.size(), 4); ++at)
        accepts([&] { check_block(ValueBlock(node.entry(at), ~Code{0}), body); });
}

} // namespace
} // namespace plwah::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    return plwah::fuzz::decode_input(data, size, plwah::fuzz::check_leaf);
}
