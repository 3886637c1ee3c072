// Times the OR of a tenth of a column's bitmaps, and prints Markdown tables: kernels ROWS
#include <cstdio>
#include <cstring>
#include <numeric>

#include "../../unit/merge_words.h"
#include "../codecs/data.h"
#include "../codecs/shipped.h"
#include "../codecs/timing.h"
#include "../codecs/wah.h"
#include "bandwidth.h"
#include "bitmap/row_set.h"
#include "bitmap/simd/targets.h"

#ifdef WITH_CROARING
#include "../codecs/croaring.h"
#endif

namespace plwah::codecs {
namespace {

using Word = std::uint32_t;
using Plwah32 = Plwah<Word, true>;

// The rows of the first values of a uniform column.
std::vector<Set> column_sets(Member rows, unsigned values, unsigned wanted) {
    std::mt19937_64 random(values);
    std::vector<Set> sets(wanted);
    for (Member row = 0; row < rows; ++row)
        if (const std::uint64_t value = random() % values; value < wanted)
            sets[value].push_back(row);
    return sets;
}

void print_row(const std::string& name, std::span<const double> figures, const char* unit = "") {
    std::printf("| %s |", name.c_str());
    for (const double figure : figures)
        std::printf(" %.*f%s |", figure < 1 ? 3 : figure < 10 ? 2 : 1, figure, unit);
    std::puts("");
}

void print_head(const char* title, const char* corner, std::span<const unsigned> columns) {
    std::printf("\n### %s\n\n| %s |", title, corner);
    for (const unsigned column : columns)
        std::printf(" %u |", column);
    std::printf("\n|---|");
    for (std::size_t column = 0; column < columns.size(); ++column)
        std::printf("--:|");
    std::puts("");
}

struct Contender {
    std::string name;
    Codec codec;
    std::size_t target = 0;
    std::vector<double> ms{};
};

std::vector<Contender> all_contenders() {
    std::vector<Contender> all;
    for (std::size_t target = 0; target < simd::targets().size(); ++target)
        all.push_back({std::string("PLWAH32, ") + simd::targets()[target],
                       codec_for<InFormat<Plwah32>>(""), target});
    all.push_back({"RowSet, plwah32", codec_for<AsInIndex<plwah::Codec::plwah32>>("")});
    all.push_back({"RowSet, plwah16", codec_for<AsInIndex<plwah::Codec::plwah16>>("")});
    all.push_back({"RowSet, auto", codec_for<AsInIndex<plwah::Codec::automatic>>("")});
    all.push_back({"WAH32", codec_for<InFormat<Wah<Word>>>("")});
#ifdef WITH_CROARING
    all.push_back({"CRoaring " ROARING_VERSION, codec_for<RoaringBitmaps>("")});
#endif
    return all;
}

// The least that an OR could take: clearing the result, and reading as many words once.
double streaming_ms(std::size_t words, Member rows) {
    const std::vector<Word> source(words, 1);
    std::vector<Word> result(Layout<Word>::groups_for(rows));
    return 1000 * least_seconds({[&] {
               std::fill(result.begin(), result.end(), 0);
               result[0] = std::accumulate(source.begin(), source.end(), Word{0});
           }})[0];
}

void compare_unions(Member rows) {
    constexpr unsigned cardinalities[] = {25, 100, 1000, 10000, 100000};
    std::vector<Contender> contenders = all_contenders();
    std::vector<double> streaming;
    for (const unsigned values : cardinalities) {
        const std::vector<Set> sets = column_sets(rows, values, values / 10);
        const Set united = union_of(sets);
        std::vector<std::unique_ptr<Encoded>> encoded;
        std::vector<std::function<void()>> unions;
        for (const Contender& contender : contenders) {
            Encoded* const own = encoded.emplace_back(contender.codec.encode(sets, rows)).get();
            unions.emplace_back([own, target = contender.target] {
                simd::set_target(target);
                own->unite();
            });
            unions.back()();
            if (own->united() != united)
                throw std::runtime_error(contender.name + " gives a wrong answer");
        }
        const std::vector<double> seconds = least_seconds(unions);
        for (std::size_t at = 0; at < contenders.size(); ++at)
            contenders[at].ms.push_back(1000 * seconds[at]);
        streaming.push_back(streaming_ms(encoded.front()->words(), rows));
    }
    simd::set_target(0);

    print_head("OR of a tenth of a column's bitmaps, ms", "values", cardinalities);
    Contender& floor = contenders.emplace_back();
    floor.name = "reading the words once";
    floor.ms = streaming;
    for (const Contender& contender : contenders)
        print_row(contender.name, contender.ms);
    print_head(("The same over " + contenders.front().name).c_str(), "values", cardinalities);
    for (const Contender& contender : std::span(contenders).subspan(1)) {
        std::vector<double> ratios;
        for (std::size_t at = 0; at < contender.ms.size(); ++at)
            ratios.push_back(contender.ms[at] / contenders.front().ms[at]);
        print_row(contender.name, ratios, "x");
    }
}

// Each way unites the bitmaps and then counts the result.
void find_crossover(Member rows) {
    constexpr unsigned counts[] = {2, 4, 8, 16, 32, 64};
    std::vector<std::vector<Word>> all;
    for (const Set& set : column_sets(rows, std::max<Member>(rows / 100, 64), 64))
        all.push_back(Plwah32::encode(set));

    std::vector<double> times[3];
    for (const unsigned count : counts) {
        const auto bitmaps = std::span(all).first(count);
        std::uint64_t members[3] = {};
        const auto with_row_set = [&](bool dense) {
            RowSet set(plwah::Codec::plwah32, rows);
            if (dense)
                set.make_dense();
            else
                set.expect(count, count * bitmaps.front().size() * sizeof(Word));
            for (const std::vector<Word>& words : bitmaps)
                set.unite({plwah::Codec::plwah32, 0, rows, std::as_bytes(std::span(words))});
            return set.count();
        };
        const std::vector<double> seconds = least_seconds({
            [&] {
                Encoder<Word> set;
                for (const std::vector<Word>& words : bitmaps)
                    set = merge_words<Op::unite, Word>(set.words(), words);
                members[0] = count_members(Decoder<Word>(set.words()));
            },
            [&] { members[1] = with_row_set(true); },
            [&] { members[2] = with_row_set(false); },
        });
        if (members[0] != members[1] || members[0] != members[2])
            throw std::runtime_error("CCOR and UCOR disagree");
        for (std::size_t way = 0; way < seconds.size(); ++way)
            times[way].push_back(1e6 * seconds[way]);
    }
    print_head("OR and count of bitmaps with 100 rows each, µs", "bitmaps", counts);
    print_row("compressed (CCOR)", times[0]);
    print_row("in place (UCOR)", times[1]);
    print_row("as the index chooses", times[2]);
}

} // namespace
} // namespace plwah::codecs

int main(int argc, char** argv) {
    try {
        const auto rows = static_cast<plwah::Row>(
            std::min<unsigned long>(std::stoul(argc == 2 ? argv[1] : ""), plwah::max_universe));
        plwah::codecs::compare_unions(rows);
        plwah::codecs::find_crossover(rows);
        plwah::codecs::compare_with_bandwidth(rows);
        return 0;
    } catch (const std::exception& failure) {
        std::fprintf(stderr, "kernels ROWS: %s\n", failure.what());
        return 1;
    }
}
