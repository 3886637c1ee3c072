// Temporary files that are written by appending and read at any position. They count towards
// temp_file_limit, and PostgreSQL removes them after an abort.
#pragma once

#include "pg/error.h"

extern "C" {
#include "storage/buffile.h"
}

#include <cstddef>
#include <cstdint>
#include <span>

namespace plwah::pg {

class TempFile {
  public:
    TempFile() = default;
    virtual ~TempFile() = default;
    TempFile(const TempFile&) = delete;
    TempFile& operator=(const TempFile&) = delete;

    std::uint64_t size() const { return size_; }
    virtual void append(std::span<const std::byte> bytes) = 0;
    virtual void read(std::uint64_t position, std::span<std::byte> bytes) = 0;

  protected:
    std::uint64_t size_ = 0;
};

// A file of this process, which throws OutOfSpace when it cannot grow. It has no buffer, because a
// BufFile that has failed to write cannot be closed.
class PrivateTempFile final : public TempFile {
  public:
    PrivateTempFile();
    ~PrivateTempFile() override;

    void append(std::span<const std::byte> bytes) override;
    void read(std::uint64_t position, std::span<std::byte> bytes) override;

  private:
    File file_;
};

// A file that other processes can open for reading once this one has closed it.
class SharedTempFile final : public TempFile {
  public:
    enum class Use { create, open };

    SharedTempFile(FileSet& set, const char* name, Use use);
    ~SharedTempFile() override;

    void append(std::span<const std::byte> bytes) override;
    void read(std::uint64_t position, std::span<std::byte> bytes) override;

  private:
    void seek(std::uint64_t position);

    BufFile* file_;
    std::uint64_t position_ = 0;
};

} // namespace plwah::pg
