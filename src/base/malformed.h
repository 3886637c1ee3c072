#pragma once

#include <exception>

namespace plwah {

// Thrown by a decoder for bytes that no encoder wrote.
class Malformed : public std::exception {
  public:
    explicit Malformed(const char* cause) : cause_(cause) {}
    const char* what() const noexcept override { return cause_; }

  private:
    const char* cause_; // a string literal: a lower-case phrase
};

} // namespace plwah
