#include "extension/settings.h"

#include "bitmap/simd/targets.h"
#include "pg/postgres.h"
#include "pg/test_point.h"
#include "planner/hooks.h"
#include "query/gpu/module.h"

extern "C" {
#include "utils/guc.h"
#include "utils/memutils.h"
}

namespace plwah {

namespace {

int simd_target = 0;

// The setting's values are the instruction sets that this processor has, best first. "auto" is a
// later name for the first of them, so SHOW names the one in use.
void define_simd_setting() {
    const std::span<const char* const> targets = simd::targets();
    auto* const values = static_cast<config_enum_entry*>(
        MemoryContextAllocZero(TopMemoryContext, (targets.size() + 2) * sizeof(config_enum_entry)));
    for (std::size_t target = 0; target < targets.size(); ++target)
        values[target] = {targets[target], static_cast<int>(target), false};
    values[targets.size()] = {"auto", 0, false};

    DefineCustomEnumVariable(
        "plwah.simd", "Sets the instruction set that bitmap operations use.",
        "The default is the best one that the processor has.", &simd_target, 0, values, PGC_USERSET,
        0, nullptr, [](int target, void* /*extra*/) { simd::set_target(target); }, nullptr);
}

void define_planner_switch(const char* name, const char* description, bool& enabled) {
    DefineCustomBoolVariable(name, description, nullptr, &enabled, true, PGC_USERSET, GUC_EXPLAIN,
                             nullptr, nullptr, nullptr);
}

void define_gpu_settings() {
    static const config_enum_entry modes[] = {
        {"off", gpu::mode_off, false}, {"auto", gpu::mode_auto, false},
        {"on", gpu::mode_on, false},   {"false", gpu::mode_off, true},
        {"true", gpu::mode_on, true},  {nullptr, 0, false}};
    const gpu::Settings defaults;
    DefineCustomEnumVariable("plwah.gpu", "Sets when bitmaps are combined on a GPU.", nullptr,
                             &gpu::settings.mode, defaults.mode, modes, PGC_USERSET, GUC_EXPLAIN,
                             nullptr, nullptr, nullptr);
    DefineCustomIntVariable("plwah.gpu_min_words",
                            "Sets the least work in a segment for which auto uses the GPU.",
                            nullptr, &gpu::settings.min_words, defaults.min_words, 0, INT_MAX,
                            PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
    DefineCustomIntVariable("plwah.gpu_memory",
                            "Sets the device memory that a process may use, with its cache.",
                            nullptr, &gpu::settings.memory_kb, defaults.memory_kb, 16, INT_MAX,
                            PGC_SUSET, GUC_UNIT_KB, nullptr, nullptr, nullptr);
    DefineCustomStringVariable("plwah.gpu_module", "Sets the file of the GPU module.",
                               "A relative path starts in the server's library directory.",
                               &gpu::settings.module, "plwah_cuda.so", PGC_SUSET, 0, nullptr,
                               nullptr, nullptr);
}

} // namespace

void define_settings() {
    define_planner_switch("plwah.enable_scan", "Enables the planner's use of PlwahScan plans.",
                          planner::enable_scan);
    define_planner_switch("plwah.enable_aggregate",
                          "Enables the planner's use of PlwahAggregate plans.",
                          planner::enable_aggregate);
    define_simd_setting();
    define_gpu_settings();
    pg::define_test_settings();
    MarkGUCPrefixReserved("plwah");
}

} // namespace plwah
