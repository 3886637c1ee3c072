#include "query/gpu/module.h"

#include "pg/error.h"

#include <dlfcn.h>
#include <optional>
#include <utility>

extern "C" {
#include "access/parallel.h"
}

namespace plwah::gpu {

Settings settings;

namespace {

// Either a context or the reason why there is none, once a module has been tried.
struct Attachment {
    char setting[MAXPGPATH] = "";
    const PlwahGpuModule* module = nullptr;
    PlwahGpuContext* context = nullptr;
    std::optional<CpuFallback> fallback;
    Job::Ticket last_ticket = 0;
    bool keeps_stack = false; // that of the last ticket
};

Attachment attachment;
History backend_history;
bool has_warned = false;

CpuFallback fallback_for(Outcome outcome, const char* detail) {
    CpuFallback fallback{outcome};
    strlcpy(fallback.detail, detail, sizeof(fallback.detail));
    return fallback;
}

CpuFallback fallback_for(PlwahGpuStatus status) {
    const Outcome outcome = status == PLWAH_GPU_NO_DEVICE   ? Outcome::no_device
                            : status == PLWAH_GPU_NO_MEMORY ? Outcome::no_memory
                            : status == PLWAH_GPU_MALFORMED ? Outcome::damaged
                                                            : Outcome::failed;
    return fallback_for(outcome, attachment.module->last_error());
}

void close_device() {
    attachment.keeps_stack = false;
    if (attachment.context != nullptr)
        attachment.module->close(std::exchange(attachment.context, nullptr));
}

// A module is never unloaded: its threads may outlive its context.
std::optional<CpuFallback> attach(const char* file) {
    char path[MAXPGPATH];
    if (is_absolute_path(file))
        strlcpy(path, file, sizeof(path));
    else
        snprintf(path, sizeof(path), "%s/%s", pkglib_path, file);

    void* const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void* const symbol = library != nullptr ? dlsym(library, "plwah_gpu_module") : nullptr;
    if (symbol == nullptr)
        return fallback_for(Outcome::no_module, dlerror());
    attachment.module = reinterpret_cast<decltype(&plwah_gpu_module)>(symbol)();
    if (attachment.module->version != PLWAH_GPU_VERSION) {
        CpuFallback fallback{Outcome::no_module};
        snprintf(fallback.detail, sizeof(fallback.detail),
                 "the module has interface version %u, and plwah needs %d",
                 attachment.module->version, PLWAH_GPU_VERSION);
        return fallback;
    }
    const PlwahGpuStatus status = attachment.module->open(&attachment.context);
    return status == PLWAH_GPU_OK ? std::nullopt : std::optional(fallback_for(status));
}

std::uint64_t memory_limit() {
    return std::uint64_t{1024} * settings.memory_kb;
}

void record(Counters& counters, Outcome outcome, std::uint64_t words) {
    const auto at = static_cast<std::size_t>(outcome);
    for (Counters* const to : {&counters, &backend_history.counters}) {
        ++to->outcomes[at];
        to->words += words;
    }
    // A Bitmap Index Scan has no way to add to EXPLAIN.
    if (message_level_is_interesting(DEBUG1))
        pg::call([&] { elog(DEBUG1, "plwah combined bitmaps on the %s", outcome_names[at]); });
}

} // namespace

const CpuFallback* open_device() {
    const bool tried = attachment.context != nullptr || attachment.fallback;
    if (!tried || strncmp(attachment.setting, settings.module, MAXPGPATH - 1) != 0) {
        close_device();
        strlcpy(attachment.setting, settings.module, MAXPGPATH);
        attachment.fallback = attach(attachment.setting);
    }
    return attachment.fallback ? &*attachment.fallback : nullptr;
}

const char* device_name() {
    return attachment.module->device_name(attachment.context);
}

bool Job::is_kept(Ticket ticket) {
    return attachment.keeps_stack && ticket == attachment.last_ticket;
}

Job::Job(Ticket /*kept*/) : module_(*attachment.module), context_(attachment.context) {
    attachment.keeps_stack = false;
}

Job::Job() : Job(0) {
    call(&PlwahGpuModule::reset, memory_limit());
}

// An ERROR may have left operands on the device. If this call fails, so will the next job's.
Job::~Job() {
    if (attachment.context != nullptr && !attachment.keeps_stack)
        module_.reset(context_, memory_limit());
}

Job::Ticket Job::keep() {
    attachment.keeps_stack = true;
    return ++attachment.last_ticket;
}

// CUDA does not recover from a failed kernel within a process, so the device is given up.
void Job::refuse(PlwahGpuStatus status) {
    const CpuFallback fallback = fallback_for(status);
    if (fallback.outcome == Outcome::failed || fallback.outcome == Outcome::no_device) {
        attachment.fallback = fallback;
        close_device();
    }
    throw CpuFallback(fallback);
}

const History& history() {
    return backend_history;
}

void record_success(Counters& counters, std::uint64_t words) {
    record(counters, Outcome::on_device, words);
}

void record_fallback(Counters& counters, const CpuFallback& fallback) {
    backend_history.last_fallback = fallback;
    record(counters, fallback.outcome, 0);

    // A worker lives for one query, so its warnings would come with every query.
    if (fallback.outcome < Outcome::no_module || settings.mode != mode_on || IsParallelWorker() ||
        std::exchange(has_warned, true))
        return;
    pg::call([&] {
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("plwah could not use the GPU and continues on the %s",
                       outcome_names[static_cast<std::size_t>(fallback.outcome)]),
                errdetail("The cause was: %s.", fallback.detail),
                errhint("This is reported once per connection. See plwah_gpu_info()."));
    });
}

} // namespace plwah::gpu
