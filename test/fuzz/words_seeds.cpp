// Writes sound bitmaps for the target of PLWAH words to start from: words_seeds DIRECTORY
//
// Random words overrun their piece at once, and so would seldom fill the vectors of a kernel.
#include <fstream>
#include <random>
#include <string>

#include "bitmap/plwah/encoder.h"
#include "words_input.h"

namespace plwah::fuzz {
namespace {

// Runs of members with gaps between them, each of a random length up to its limit.
template <typename Word>
void write_seed(const std::string& directory, unsigned longest_run, unsigned longest_gap) {
    constexpr std::size_t most_bytes = 500;
    constexpr Row max_rows = 65'000;
    std::mt19937 random(longest_run + longest_gap);
    Encoder<Word> encoder;
    Row end = 0;
    while (encoder.words().size_bytes() < most_bytes) {
        const Row begin =
            end + 1 + random() % (random() % 16 == 0 ? longest_gap : 1 + longest_gap / 64);
        if (begin + longest_run > max_rows)
            break;
        end = begin + 1 + random() % longest_run;
        encoder.add_range(begin, end);
    }

    const WordsHeader header = {sizeof(Word) / 4, 1, static_cast<std::uint16_t>(end + 100)};
    std::ofstream file(directory + "/seed-" + std::to_string(sizeof(Word)) + "-" +
                           std::to_string(longest_run) + "-" + std::to_string(longest_gap),
                       std::ios::binary);
    file.exceptions(std::ios::failbit | std::ios::badbit);
    file.write(reinterpret_cast<const char*>(&header), sizeof header);
    file.write(reinterpret_cast<const char*>(encoder.words().data()),
               static_cast<std::streamsize>(encoder.words().size_bytes()));
}

} // namespace
} // namespace plwah::fuzz

int main(int argc, char** argv) {
    if (argc != 2)
        return 2;
    for (const unsigned longest_run : {1, 100}) {
        for (const unsigned longest_gap : {100, 4000, 30'000}) {
            plwah::fuzz::write_seed<std::uint16_t>(argv[1], longest_run, longest_gap);
            plwah::fuzz::write_seed<std::uint32_t>(argv[1], longest_run, longest_gap);
            plwah::fuzz::write_seed<std::uint64_t>(argv[1], longest_run, longest_gap);
        }
    }
    return 0;
}
