#include "pg/error.h"

#include "base/malformed.h"

#include <new>
#include <utility>

namespace plwah::pg {

namespace {

Failure failure_of(int sqlstate, const char* message) {
    Failure failure{.sqlstate = sqlstate, .message = {}};
    strlcpy(failure.message, message, sizeof(failure.message));
    return failure;
}

} // namespace

bool detail::in_flight = false;

// This is PG_TRY, written out so that a C++ exception from the function is handled
// like an ERROR.
void detail::run_guarded(void (*function)(void*), void* argument) {
    throw_if_in_flight();
    sigjmp_buf* const outer_handler = PG_exception_stack;
    ErrorContextCallback* const outer_callbacks = error_context_stack;
    MemoryContext outer_memory = CurrentMemoryContext;
    sigjmp_buf handler;

    // The function cannot use destructors for this. Its context may be about to be deleted.
    const auto restore = [=] {
        PG_exception_stack = outer_handler;
        error_context_stack = outer_callbacks;
        MemoryContextSwitchTo(outer_memory);
    };

    if (sigsetjmp(handler, 0) != 0) {
        restore();
        in_flight = true;
        throw Error();
    }
    PG_exception_stack = &handler;
    try {
        function(argument);
    } catch (...) {
        restore();
        throw;
    }
    PG_exception_stack = outer_handler;
}

// ERRCODE_INTERNAL_ERROR is accepted because errcode_for_file_access() gives it for an exceeded
// quota (EDQUOT) or file size limit (EFBIG).
std::optional<Failure> detail::dismiss_out_of_space() {
    const int sqlstate = geterrcode();
    if (sqlstate != ERRCODE_DISK_FULL && sqlstate != ERRCODE_CONFIGURATION_LIMIT_EXCEEDED &&
        sqlstate != ERRCODE_INTERNAL_ERROR)
        return std::nullopt;
    in_flight = false;
    return call([] {
        ErrorData* const error = CopyErrorData();
        FlushErrorState();
        const Failure failure = failure_of(error->sqlerrcode, error->message);
        FreeErrorData(error);
        return failure;
    });
}

Failure detail::describe_current_exception() {
    try {
        throw;
    } catch (const Error&) {
        return {};
    } catch (const OutOfSpace& failure) {
        return failure;
    } catch (const std::bad_alloc&) {
        return failure_of(ERRCODE_OUT_OF_MEMORY, "out of memory");
    } catch (const Malformed& malformed) {
        return failure_of(ERRCODE_DATA_CORRUPTED, malformed.what());
    } catch (const std::exception& exception) {
        return failure_of(ERRCODE_INTERNAL_ERROR, exception.what());
    } catch (...) {
        return failure_of(ERRCODE_INTERNAL_ERROR, "unknown C++ exception");
    }
}

void detail::report(const Failure& failure) {
    if (std::exchange(in_flight, false))
        PG_RE_THROW();
    ereport(ERROR, errcode(failure.sqlstate), errmsg_internal("%s", failure.message),
            failure.sqlstate == ERRCODE_DISK_FULL ? errhint("Check free disk space.") : 0);
    pg_unreachable();
}

} // namespace plwah::pg
