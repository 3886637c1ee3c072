// Arbitrary text as a plwah_bitmap. It is refused, or its words are canonical, hold the members
// that a naive reading finds, and come back from both ways of writing them.
#include <algorithm>
#include <cstdlib>
#include <string>
#include <utility>
#include <vector>

#include "bitmap/plwah/validate.h"
#include "checks.h"
#include "extension/bitmap_type/id_set_text.h"

namespace plwah::id_set::text_fuzzer {
namespace {

using fuzz::expect;
using fuzz::keep_going;

using Stretches = std::vector<std::pair<Id, Id>>;

// Only for text that the parser took.
Stretches read_naively(const std::string& text) {
    Stretches items;
    for (std::size_t at = 0; (at = text.find_first_of(".0123456789", at)) != std::string::npos;) {
        const bool ends_range = text[at] == '.';
        char* end = nullptr;
        const Id member = std::strtoull(text.c_str() + at + (ends_range ? 2 : 0), &end, 10);
        at = end - text.c_str();
        if (ends_range)
            items.back().second = member;
        else
            items.emplace_back(member, member);
    }
    std::sort(items.begin(), items.end());
    Stretches merged;
    for (const auto& [first, last] : items) {
        if (merged.empty() || first > merged.back().second + 1)
            merged.emplace_back(first, last);
        merged.back().second = std::max(merged.back().second, last);
    }
    return merged;
}

void check_set(Words set, const std::string& text) {
    validate_words(set);
    Stretches stretches;
    for_each_stretch(set, keep_going,
                     [&](Id first, Id last) { stretches.emplace_back(first, last); });
    expect(stretches == read_naively(text));

    for (const std::uint64_t most_listed : {0, 2000}) {
        std::string written;
        write_text(set, most_listed, keep_going, [&](std::string_view part) { written += part; });
        TextParser again(written, keep_going);
        const Words words = again.parse();
        expect(std::equal(set.begin(), set.end(), words.begin(), words.end()));
    }
}

void check(std::string_view text) {
    TextParser parser(text, keep_going);
    Words set;
    try {
        set = parser.parse();
    } catch (const BadText& bad) {
        return expect(bad.offset <= text.size());
    }
    check_set(set, std::string(text));
}

} // namespace
} // namespace plwah::id_set::text_fuzzer

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    plwah::id_set::text_fuzzer::check({reinterpret_cast<const char*>(data), size});

    // Random bytes are seldom a set, so each also picks a token that keeps much of the syntax.
    std::string text = "{0";
    for (const std::uint8_t byte : std::span(data, size))
        text += byte < 200 ? std::to_string(byte % 10) : byte < 245 ? ",1" : "..9";
    plwah::id_set::text_fuzzer::check(text + "}");
    return 0;
}
