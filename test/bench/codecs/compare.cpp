// Prints each codec's size and OR time as Markdown tables: compare [FOLDER]...
// With no folder the sets are generated. Every decoded set and every union is checked.
#include <cstdio>

#include "bitmap/simd/targets.h"
#include "data.h"
#include "published.h"
#include "shipped.h"
#include "timing.h"

#ifdef WITH_CROARING
#include "croaring.h"
#endif

namespace plwah::codecs {
namespace {

struct Result {
    std::size_t words;
    double bits_per_member;
    double seconds = 0;
};

struct Column {
    std::string name;
    std::vector<Result> results; // one for each codec
};

std::vector<Codec> all_codecs() {
    std::vector<Codec> codecs = shipped_codecs();
#ifdef WITH_CROARING
    codecs.push_back(codec_for<RoaringBitmaps>("CRoaring " ROARING_VERSION));
#else
    std::puts("CRoaring is left out: this program was built without it.");
#endif
    for (Codec& codec : published_codecs())
        codecs.push_back(std::move(codec));
    return codecs;
}

Column measure(const std::vector<Codec>& codecs, const std::string& name,
               const std::vector<Set>& sets) {
    const Set united = union_of(sets);
    if (united.empty())
        throw std::runtime_error(name + " holds no set with a member");
    std::size_t members = 0;
    for (const Set& set : sets)
        members += set.size();
    std::printf("- %s: %zu sets, %zu members, the greatest %u\n", name.c_str(), sets.size(),
                members, united.back());
    std::fflush(stdout);

    Column column{name, {}};
    std::vector<std::unique_ptr<Encoded>> all;
    for (const Codec& codec : codecs) {
        Encoded& encoded = *all.emplace_back(codec.encode(sets, united.back() + 1));
        encoded.unite();
        bool right = encoded.united() == united;
        for (std::size_t i = 0; i < sets.size(); ++i)
            right = right && encoded.decode(i) == sets[i];
        if (!right)
            throw std::runtime_error(codec.name + " gives a wrong answer on " + name);
        const auto bits = static_cast<double>(8 * encoded.words() * encoded.word_bytes());
        column.results.push_back({encoded.words(), bits / static_cast<double>(members)});
    }
    std::vector<std::function<void()>> unions;
    for (const std::unique_ptr<Encoded>& encoded : all)
        unions.emplace_back([&] { encoded->unite(); });
    const std::vector<double> seconds = least_seconds(unions);
    for (std::size_t i = 0; i < all.size(); ++i)
        column.results[i].seconds = seconds[i];
    return column;
}

// Each shape has about as many sets as a column with that density has values.
std::vector<Column> measure_generated(const std::vector<Codec>& codecs) {
    constexpr Member universe = 4'000'000;
    constexpr double clustered = 8;
    const std::pair<int, double> shapes[] = {{2, 0},     {10, 0},         {100, 0},
                                             {10000, 0}, {10, clustered}, {1000, clustered}};
    std::vector<Column> columns;
    for (const auto& [values, mean_run] : shapes) {
        std::mt19937_64 random(1);
        std::vector<Set> sets(values);
        for (Set& set : sets)
            set = generate_set(random, universe, 1.0 / values, mean_run);
        const std::string kind = mean_run == 0 ? "uniform 1/" : "clustered 1/";
        columns.push_back(measure(codecs, kind + std::to_string(values), sets));
    }
    return columns;
}

void print_table(const char* title, const std::vector<Codec>& codecs,
                 const std::vector<Column>& columns, int decimals, double (*cell)(const Result&)) {
    std::printf("\n| %-16s |", title);
    for (const Column& column : columns)
        std::printf(" %9s |", column.name.c_str());
    std::printf("\n|%s|", std::string(18, '-').c_str());
    const auto width = [](const Column& column) { return std::max<int>(9, column.name.size()); };
    for (const Column& column : columns)
        std::printf("%s:|", std::string(width(column) + 1, '-').c_str());
    for (std::size_t i = 0; i < codecs.size(); ++i) {
        std::printf("\n| %-16s |", codecs[i].name.c_str());
        for (const Column& column : columns)
            std::printf(" %*.*f |", width(column), decimals, cell(column.results[i]));
    }
    std::puts("");
}

void compare(std::span<char*> folders) {
    const std::vector<Codec> codecs = all_codecs();
    std::printf("PLWAH kernels: %s. Times are CPU time, the least of several runs.\n\n",
                simd::current_target());
    std::vector<Column> columns;
    if (folders.empty())
        columns = measure_generated(codecs);
    for (const char* folder : folders)
        columns.push_back(
            measure(codecs, std::filesystem::canonical(folder).filename(), read_sets(folder)));

    print_table("Bits per member", codecs, columns, 2,
                [](const Result& result) { return result.bits_per_member; });
    print_table("OR of all, ms", codecs, columns, 2,
                [](const Result& result) { return result.seconds * 1e3; });
    if (!folders.empty())
        print_table("Words or bytes", codecs, columns, 0,
                    [](const Result& result) { return static_cast<double>(result.words); });
}

} // namespace
} // namespace plwah::codecs

int main(int argc, char** argv) {
    try {
        plwah::codecs::compare({argv + 1, argv + argc});
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
