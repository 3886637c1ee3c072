// The plwah.* settings. Their variables live in the parts that read them.
#pragma once

namespace plwah {

// Called once, when the library is loaded.
void define_settings();

} // namespace plwah
