// How host code of the module fails. No exception may cross the C interface.
#pragma once

#include "interface.h"

namespace plwah::gpu {

// Thrown within the module, and turned into a status at its boundary.
struct Failure {
    PlwahGpuStatus status;
    const char* message; // static
};

inline void expect(bool condition, PlwahGpuStatus status, const char* message) {
    if (!condition)
        throw Failure{status, message};
}

} // namespace plwah::gpu
