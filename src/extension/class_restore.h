#pragma once

namespace plwah {

// Has the statements that pg_dump writes for a derived operator class restore it as it was.
void install_class_restore_hook();

} // namespace plwah
