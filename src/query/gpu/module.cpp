#include "query/gpu/module.h"

#include "pg/error.h"

#include <dlfcn.h>
#include <utility>

extern "C" {
#include "access/parallel.h"
#include "access/xact.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/wait_event.h"
}

namespace plwah::gpu {

Settings settings;

namespace {

// Either a context or the reason why there is none, once a module has been tried.
struct Attachment {
    char setting[MAXPGPATH] = "";
    const PlwahGpuModule* module = nullptr;
    PlwahGpuContext* context = nullptr;
    bool is_opening = false;
    std::optional<CpuFallback> fallback;
    TimestampTz failed_statement = 0; // when it began
    Job::Ticket last_ticket = 0;
    bool keeps_stack = false; // that of the last ticket
};

Attachment attachment;
History backend_history;
bool has_warned = false;

CpuFallback fallback_for(PlwahGpuStatus status) {
    const Outcome outcome = status == PLWAH_GPU_NO_DEVICE   ? Outcome::no_device
                            : status == PLWAH_GPU_NO_MEMORY ? Outcome::no_memory
                            : status == PLWAH_GPU_MALFORMED ? Outcome::damaged
                                                            : Outcome::failed;
    return CpuFallback::because(outcome, attachment.module->last_error());
}

void close_device() {
    attachment.keeps_stack = attachment.is_opening = false;
    if (attachment.context != nullptr)
        attachment.module->close(std::exchange(attachment.context, nullptr));
}

void give_up(const CpuFallback& fallback) {
    attachment.fallback = fallback;
    attachment.failed_statement = GetCurrentStatementStartTimestamp();
    close_device();
}

// Polls without a pause at first, because most work takes the device less than a millisecond.
PlwahGpuStatus poll_device(Patience patience, bool& is_idle) {
    constexpr unsigned eager_polls = 2'000;
    for (unsigned polls = 0;; ++polls) {
        const PlwahGpuStatus status = attachment.module->poll(attachment.context, &is_idle);
        if (status != PLWAH_GPU_OK || is_idle || patience == Patience::none)
            return status;
        if (polls >= eager_polls) {
            pg::call([] {
                WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, 1,
                          PG_WAIT_EXTENSION);
                ResetLatch(MyLatch);
            });
        }
        pg::check_interrupts();
    }
}

// The module's thread must not still be opening the device when exit() takes CUDA apart.
void close_device_at_exit() {
    static bool is_arranged = false;
    if (!is_arranged)
        pg::call([] { on_proc_exit([](int /*code*/, Datum /*argument*/) { close_device(); }, 0); });
    is_arranged = true;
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
        return CpuFallback::because(Outcome::no_module, dlerror());
    attachment.module = reinterpret_cast<decltype(&plwah_gpu_module)>(symbol)();
    if (attachment.module->version != PLWAH_GPU_VERSION) {
        CpuFallback fallback{Outcome::no_module};
        snprintf(fallback.detail, sizeof(fallback.detail),
                 "the module has interface version %u, and plwah needs %d",
                 attachment.module->version, PLWAH_GPU_VERSION);
        return fallback;
    }
    const PlwahGpuStatus status = attachment.module->open(&attachment.context);
    attachment.is_opening = status == PLWAH_GPU_OK;
    return attachment.is_opening ? std::nullopt : std::optional(fallback_for(status));
}

bool has_other_module() {
    return strncmp(attachment.setting, settings.module, MAXPGPATH - 1) != 0;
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

CpuFallback CpuFallback::because(Outcome outcome, const char* detail) {
    CpuFallback fallback{outcome};
    strlcpy(fallback.detail, detail, sizeof(fallback.detail));
    return fallback;
}

bool is_yet_to_open() {
    if (has_other_module())
        return true;
    if (!attachment.fallback)
        return attachment.context == nullptr;
    // An attempt can take a good part of a second, and a statement may have many evaluations.
    return attachment.fallback->outcome == Outcome::no_memory &&
           attachment.failed_statement != GetCurrentStatementStartTimestamp();
}

std::optional<CpuFallback> open_device(Patience patience) {
    if (is_yet_to_open()) {
        close_device_at_exit();
        close_device();
        strlcpy(attachment.setting, settings.module, MAXPGPATH);
        attachment.fallback.reset();
        if (const std::optional<CpuFallback> fallback = attach(attachment.setting))
            give_up(*fallback);
    }
    if (attachment.is_opening) {
        bool is_open = false;
        if (const PlwahGpuStatus status = poll_device(patience, is_open); status != PLWAH_GPU_OK)
            give_up(fallback_for(status));
        else if (!is_open)
            return CpuFallback{Outcome::not_cached};
        attachment.is_opening = false;
    }
    return attachment.fallback;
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

void Job::wait() {
    bool is_idle = false;
    if (const PlwahGpuStatus status = poll_device(Patience::wait, is_idle); status != PLWAH_GPU_OK)
        refuse(status);
}

// CUDA does not recover from a failed kernel within a process, so the device is given up.
void Job::refuse(PlwahGpuStatus status) {
    const CpuFallback fallback = fallback_for(status);
    if (fallback.outcome == Outcome::failed || fallback.outcome == Outcome::no_device)
        give_up(fallback);
    throw CpuFallback(fallback);
}

const History& history() {
    return backend_history;
}

void record_success(Counters& counters, std::uint64_t words) {
    record(counters, Outcome::on_device, words);
}

void record_cache_hit() {
    ++backend_history.cache_hits;
}

void record_cache_miss() {
    ++backend_history.cache_misses;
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
