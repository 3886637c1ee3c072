#include "am/callbacks.h"
#include "index/file/index.h"

extern "C" {
#include "access/reloptions.h"
}

namespace plwah::am {

namespace {

relopt_kind option_kind;

relopt_enum_elt_def codec_names[] = {
    {name_of(Codec::automatic), static_cast<int>(Codec::automatic)},
    {name_of(Codec::plwah16), static_cast<int>(Codec::plwah16)},
    {name_of(Codec::plwah32), static_cast<int>(Codec::plwah32)},
    {name_of(Codec::plwah64), static_cast<int>(Codec::plwah64)},
    {name_of(Codec::bsp), static_cast<int>(Codec::bsp)},
    {nullptr, 0},
};

constexpr int min_pending_limit = 64;
constexpr int max_pending_limit = 64 * 1024;
constexpr int max_range_bins = 256;

} // namespace

// An option affects only what is written from then on, and each segment records how it was written.
// So changing one needs no lock that blocks readers or writers.
void define_options() {
    const Options defaults;
    option_kind = add_reloption_kind();
    add_enum_reloption(option_kind, "codec", "Compression of the bitmaps", codec_names,
                       defaults.codec,
                       R"(Valid values are "auto", "plwah16", "plwah32", "plwah64", and "bsp".)",
                       ShareUpdateExclusiveLock);
    add_int_reloption(option_kind, "pending_limit",
                      "Size at which the pending list is sealed, in kB", defaults.pending_limit,
                      min_pending_limit, max_pending_limit, ShareUpdateExclusiveLock);
    add_int_reloption(option_kind, "range_bins",
                      "Number of cumulative bitmaps for each column with many values",
                      defaults.range_bins, 0, max_range_bins, ShareUpdateExclusiveLock);
    add_bool_reloption(option_kind, "row_values", "Stores each column's values in row order too",
                       defaults.row_values, ShareUpdateExclusiveLock);
}

bytea* parse_options(Datum options, bool validate) {
    const auto field = [](const char* name, relopt_type type, std::size_t offset) {
        relopt_parse_elt element{};
        element.optname = name;
        element.opttype = type;
        element.offset = static_cast<int>(offset);
        return element;
    };
    const relopt_parse_elt fields[] = {
        field("codec", RELOPT_TYPE_ENUM, offsetof(Options, codec)),
        field("pending_limit", RELOPT_TYPE_INT, offsetof(Options, pending_limit)),
        field("range_bins", RELOPT_TYPE_INT, offsetof(Options, range_bins)),
        field("row_values", RELOPT_TYPE_BOOL, offsetof(Options, row_values)),
    };
    return static_cast<bytea*>(build_reloptions(options, validate, option_kind, sizeof(Options),
                                                fields, std::size(fields)));
}

} // namespace plwah::am
