// Arbitrary bytes as the binary form of a plwah_bitmap. They are refused, or they are the one
// encoding of their set; and the operations on two such sets agree with each other.
#include <algorithm>
#include <vector>

#include "checks.h"
#include "extension/bitmap_type/id_set_binary.h"

namespace plwah::id_set::binary_fuzzer {
namespace {

using fuzz::expect;
using fuzz::keep_going;

using Bytes = std::span<const std::uint8_t>;

// Empty if the bytes are refused.
Vector<Word> read_checked(Bytes bytes) {
    Vector<Word> set;
    if (!fuzz::accepts([&] { set = read_binary(bytes, keep_going); }))
        return {};
    const Encoder<Word> canonical = combine<Op::unite>(set, {}, keep_going);
    std::vector<std::uint8_t> written(binary_size(canonical.words()));
    write_binary(canonical.words(), written.data(), keep_going);
    expect(std::equal(bytes.begin(), bytes.end(), written.begin(), written.end()));
    expect(greatest(set, keep_going).value_or(0) <= greatest_id);
    return set;
}

// Random bytes seldom begin with a fitting header, so this puts one before them.
Vector<Word> read_as_words(Bytes words) {
    const std::size_t count = std::min<std::size_t>(words.size() / sizeof(Word), 255);
    std::vector<std::uint8_t> bytes{binary_version, 0, 0, 0, static_cast<std::uint8_t>(count)};
    bytes.insert(bytes.end(), words.data(), words.data() + count * sizeof(Word));
    return read_checked(bytes);
}

template <Op op>
std::uint64_t size_of(Words left, Words right) {
    return validate_words(combine<op>(left, right, keep_going).words());
}

void check_operations(Words left, Words right) {
    const std::uint64_t common = size_of<Op::intersect>(left, right);
    const std::uint64_t only_left = size_of<Op::subtract>(left, right);
    const std::uint64_t differing = size_of<Op::toggle>(left, right);
    expect(common + only_left == cardinality(left, keep_going));
    expect(common + differing == size_of<Op::unite>(left, right));
    expect(overlap(left, right, keep_going) == (common != 0));
    expect(contains(right, left, keep_going) == (only_left == 0));
    expect((compare(left, right, keep_going) == 0) == (differing == 0));
    expect(compare(left, right, keep_going) == -compare(right, left, keep_going));
}

void check(Bytes bytes) {
    read_checked(bytes);
    const std::size_t half = bytes.size() / 2 / sizeof(Word) * sizeof(Word);
    check_operations(read_as_words(bytes.first(half)), read_as_words(bytes.subspan(half)));
}

} // namespace
} // namespace plwah::id_set::binary_fuzzer

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    plwah::id_set::binary_fuzzer::check({data, size});
    return 0;
}
