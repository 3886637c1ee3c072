// A module for a backend that passes calls on to the one that the setting test.gpu_module names,
// and fails some as test.gpu_fault says: "N KIND" is every Nth call, counted from when the setting
// changed.
//
// Polls are not among those calls, because their number varies. "N KIND at poll" is every Nth poll
// that finds the device idle, and "N stall" has it never again be idle, from the Nth such poll on.
#include <csignal>
#include <cstdio>
#include <string>

#include "gpu.h"

extern "C" const char* GetConfigOption(const char* name, bool missing_ok, bool restricted);
extern "C" char pkglib_path[];

namespace plwah::test {
namespace {

struct Fault {
    std::string setting;
    int period = 0;
    char kind[16] = "";
    bool at_poll = false;
    long calls = 0;
    long stalled_polls = 0;
    bool just_injected = false;
};

Fault fault;

const Module& real_module() {
    static const Module& module = load_module(
        (std::string(pkglib_path) + "/" + GetConfigOption("test.gpu_module", false, false))
            .c_str());
    return module;
}

void read_fault_setting() {
    const char* const value = GetConfigOption("test.gpu_fault", true, false);
    if (value != nullptr && value != fault.setting) {
        fault = {.setting = value};
        std::sscanf(value, "%d %15s", &fault.period, fault.kind);
        fault.at_poll = fault.setting.ends_with("at poll") || fault.setting.ends_with("stall");
    }
}

PlwahGpuStatus injected_status(bool at_poll) {
    if (fault.period == 0 || at_poll != fault.at_poll || ++fault.calls % fault.period != 0)
        return PLWAH_GPU_OK;
    const std::string kind = fault.kind;
    if (kind == "cancel") {
        fault.period = 0; // a second one would come while the first is handled
        std::raise(SIGINT);
    }
    if (kind == "stall")
        fault.stalled_polls = 1;
    return kind == "memory"      ? PLWAH_GPU_NO_MEMORY
           : kind == "device"    ? PLWAH_GPU_NO_DEVICE
           : kind == "malformed" ? PLWAH_GPU_MALFORMED
           : kind == "failure"   ? PLWAH_GPU_FAILED
                                 : PLWAH_GPU_OK;
}

// A stalled backend is cancelled once it has gone from polling eagerly to sleeping in between.
PlwahGpuStatus faulty_poll(PlwahGpuContext* context, bool* is_idle) {
    constexpr long polls_before_cancel = 2'010;
    read_fault_setting();
    PlwahGpuStatus status = real_module().poll(context, is_idle);
    fault.just_injected = status == PLWAH_GPU_OK;
    if (status == PLWAH_GPU_OK && *is_idle && fault.stalled_polls == 0)
        status = injected_status(true);
    if (fault.stalled_polls > 0) {
        *is_idle = false;
        if (++fault.stalled_polls == polls_before_cancel)
            std::raise(SIGINT);
    }
    return status;
}

template <auto... functions>
void make_faulty(Module& module) {
    const auto replace = [&]<auto function> {
        module.*function = [](auto... arguments) {
            read_fault_setting();
            const PlwahGpuStatus status = injected_status(false);
            fault.just_injected = status != PLWAH_GPU_OK;
            return fault.just_injected ? status : (real_module().*function)(arguments...);
        };
    };
    (replace.template operator()<functions>(), ...);
}

const Module* faulty_module() {
    static Module module;
    module = real_module();
    read_fault_setting();
    module.version += fault.setting == "version";
    module.last_error = [] {
        return fault.just_injected ? "injected fault" : real_module().last_error();
    };
    make_faulty<&Module::open, &Module::reset, &Module::size, &Module::pop, &Module::compress,
                &Module::push_range, &Module::combine, &Module::count, &Module::begin_slice,
                &Module::add_piece, &Module::end_slice, &Module::find_slice, &Module::cache_status,
                &Module::evict_idle, &Module::begin_union, &Module::add_slice, &Module::end_union>(
        module);
    module.poll = faulty_poll;
    return &module;
}

} // namespace
} // namespace plwah::test

const PlwahGpuModule* plwah_gpu_module() {
    return plwah::test::faulty_module();
}
