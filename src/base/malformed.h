// The exception for invalid bytes, which code without PostgreSQL's headers can throw. In the server
// it becomes an ERROR: IndexFile::checked names the index, and pg::entry catches any other.
#pragma once

#include <exception>

namespace plwah {

class Malformed : public std::exception {
  public:
    explicit Malformed(const char* cause) : cause_(cause) {}
    const char* what() const noexcept override { return cause_; }

  private:
    const char* cause_; // a string literal: a lower-case phrase
};

} // namespace plwah
