#include "pg/storage/temp_file.h"

extern "C" {
#include "commands/tablespace.h"
#include "utils/wait_event.h"
}

#include <fcntl.h>

namespace plwah::pg {

namespace {

[[noreturn]] void report_short_read() {
    PLWAH_ERROR(errcode(ERRCODE_IO_ERROR), errmsg("could not read from temporary file"));
}

} // namespace

PrivateTempFile::PrivateTempFile() {
    call([] { PrepareTempTablespaces(); });
    file_ = call_to_extend([] { return OpenTemporaryFile(false); });
}

PrivateTempFile::~PrivateTempFile() {
    release([&] { FileClose(file_); });
}

void PrivateTempFile::append(std::span<const std::byte> bytes) {
    while (!bytes.empty()) {
        const auto written = call_to_extend([&] {
            const auto count =
                FileWrite(file_, const_cast<char*>(reinterpret_cast<const char*>(bytes.data())),
                          static_cast<int>(bytes.size()), static_cast<off_t>(size_),
                          WAIT_EVENT_BUFFILE_WRITE);
            if (count <= 0)
                ereport(ERROR, errcode_for_file_access(),
                        errmsg("could not write to file \"%s\": %m", FilePathName(file_)));
            return count;
        });
        size_ += written;
        bytes = bytes.subspan(written);
    }
}

void PrivateTempFile::read(std::uint64_t position, std::span<std::byte> bytes) {
    const auto wanted = static_cast<int>(bytes.size());
    const auto count = call([&] {
        return FileRead(file_, reinterpret_cast<char*>(bytes.data()), wanted,
                        static_cast<off_t>(position), WAIT_EVENT_BUFFILE_READ);
    });
    if (count != wanted)
        report_short_read();
}

SharedTempFile::SharedTempFile(FileSet& set, const char* name, Use use)
    : file_(call([&] {
          return use == Use::create ? BufFileCreateFileSet(&set, name)
                                    : BufFileOpenFileSet(&set, name, O_RDONLY, false);
      })) {}

SharedTempFile::~SharedTempFile() {
    release([&] { BufFileClose(file_); });
}

void SharedTempFile::append(std::span<const std::byte> bytes) {
    seek(size_);
    call([&] { BufFileWrite(file_, const_cast<std::byte*>(bytes.data()), bytes.size()); });
    position_ = size_ += bytes.size();
}

void SharedTempFile::read(std::uint64_t position, std::span<std::byte> bytes) {
    seek(position);
    if (call([&] { return BufFileRead(file_, bytes.data(), bytes.size()); }) != bytes.size())
        report_short_read();
    position_ += bytes.size();
}

void SharedTempFile::seek(std::uint64_t position) {
    if (position == position_)
        return;
    const auto distance = static_cast<off_t>(position - position_);
    if (call([&] { return BufFileSeek(file_, 0, distance, SEEK_CUR); }) != 0)
        PLWAH_ERROR(errcode(ERRCODE_IO_ERROR), errmsg("could not seek in temporary file"));
    position_ = position;
}

} // namespace plwah::pg
