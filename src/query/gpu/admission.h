// What plwah.gpu = auto sends to the device. It never lets a query wait for the device to open or
// for the cache to fill: the CPU answers meanwhile, and each evaluation that the device would have
// sped up pays for a little of the preparation. So one-off work is left alone, and work that keeps
// coming moves over.
#pragma once

#include "query/gpu/cache.h"

namespace plwah::gpu {

// Work is counted in words: the time that the CPU takes to combine one of a sparse bitmap.
double work_of(double nanoseconds);

// Whether the device would be the quicker, if it has to read so many words.
bool suits_device(double work, double words);

// Whether enough suitable work has been seen, with this, to pay for opening the device.
bool repays_opening(double work);

// Whether all of a program's slices are cached. If not, it loads as many as the work pays for.
bool admit(Job& job, CachedSegment& cached, const Program& program, double work);

} // namespace plwah::gpu
