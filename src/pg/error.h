// The boundary between ereport, which is a longjmp, and C++ exceptions.
//
// C++ code reaches PostgreSQL through call(), and PostgreSQL reaches C++ code through entry().
// An ERROR stays on PostgreSQL's error stack while the exception that stands for it unwinds, so it
// arrives with every field that it left with.
#pragma once

#include "pg/postgres.h"

#include <optional>
#include <type_traits>

namespace plwah::pg {

// Stands for an ERROR that is still on PostgreSQL's error stack. Only this file may catch it,
// because nothing but an abort cleans up after an ERROR.
struct Error {};

// An ERROR as a plain value.
struct Failure {
    int sqlstate;
    char message[256];
};

// A file could not grow: the disk is full, or a quota or temp_file_limit is reached. Unlike an
// Error it leaves the transaction sound, so work that is optional may catch it and go on.
struct OutOfSpace : Failure {};

namespace detail {

extern bool in_flight;

inline void throw_if_in_flight() {
    if (in_flight) [[unlikely]]
        throw Error();
}

void run_guarded(void (*function)(void*), void* argument);

// Takes the ERROR in flight off PostgreSQL's error stack, if lack of space can have caused it.
std::optional<Failure> dismiss_out_of_space();

Failure describe_current_exception();
[[noreturn]] void report(const Failure& failure);

} // namespace detail

// True while an Error unwinds. The interrupt hold-off count has been reset by then, so destructors
// must leave locks, pins and files to the transaction's abort.
inline bool error_in_flight() {
    return detail::in_flight;
}

// Runs code that may ereport, and turns an ERROR into an exception. The longjmp skips the frames of
// that code, so they must hold no object with a destructor when it ereports.
template <typename Body>
auto call(Body&& body) {
    using Result = std::invoke_result_t<Body>;
    if constexpr (std::is_void_v<Result>) {
        auto* pointer = &body;
        detail::run_guarded([](void* self) { (**static_cast<decltype(pointer)*>(self))(); },
                            &pointer);
    } else {
        Result result{};
        call([&] { result = body(); });
        return result;
    }
}

// Like call(), for code that only makes a file grow, and throws OutOfSpace if that fails. No abort
// follows, so the code must take no lock, pin or other resource, and the caller must hold no
// buffer lock. A subtransaction would lift those limits, but a parallel VACUUM cannot start one.
template <typename Body>
auto call_to_extend(Body&& body) {
    detail::throw_if_in_flight();
    const uint32 holdoff = InterruptHoldoffCount;
    try {
        return call(body);
    } catch (const Error&) {
        const std::optional<Failure> failure = detail::dismiss_out_of_space();
        if (!failure)
            throw;
        // errfinish() has zeroed the count, on the assumption that an abort would follow.
        InterruptHoldoffCount = holdoff;
        throw OutOfSpace{*failure};
    }
}

// For a destructor whose work may ereport, as closing a file does. Such an ERROR stays in flight,
// and is thrown by the next call() or when the entry() returns.
template <typename Body>
void release(Body&& body) noexcept {
    try {
        call(body);
    } catch (const Error&) { // NOLINT(bugprone-empty-catch)
    }
}

// Runs C++ code for a caller in C, turning any exception into an ERROR.
template <typename Body>
auto entry(Body&& body) {
    Failure failure;
    try {
        if constexpr (std::is_void_v<std::invoke_result_t<Body>>) {
            body();
            return detail::throw_if_in_flight();
        } else {
            const auto result = body();
            detail::throw_if_in_flight();
            return result;
        }
    } catch (...) {
        failure = detail::describe_current_exception();
    }
    // The longjmp must not start inside the catch block, or the C++ runtime would never finish with
    // the exception.
    detail::report(failure);
}

// CHECK_FOR_INTERRUPTS and check_stack_depth for C++ code. They test first, so that the usual case
// does not pay for a sigsetjmp.
inline void check_interrupts() {
    if (INTERRUPTS_PENDING_CONDITION())
        call([] { ProcessInterrupts(); });
}

inline void check_stack() {
    if (stack_is_too_deep())
        call([] { check_stack_depth(); });
}

} // namespace plwah::pg

// ereport(ERROR, ...) for C++ code.
#define PLWAH_ERROR(...)                                                                           \
    do {                                                                                           \
        ::plwah::pg::call([&] { ereport(ERROR, __VA_ARGS__); });                                   \
        pg_unreachable();                                                                          \
    } while (false)
