// Subnormal numbers are a hundred times slower on some CPUs, so runs treat them as zero.
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace kermack {

// Sets this thread's floating-point mode for a scope.
class FloatMode {
 public:
  explicit FloatMode(std::uint64_t mode) : saved_(current()) { set(mode); }
  FloatMode(const FloatMode&) = delete;
  FloatMode& operator=(const FloatMode&) = delete;
  ~FloatMode() { set(saved_); }

#if defined(__x86_64__)
  // Round to nearest, with exceptions masked and subnormals flushed.
  static constexpr std::uint64_t kForRuns = 0x9FC0;
  static std::uint64_t current() { return _mm_getcsr(); }
  static void set(std::uint64_t mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#elif defined(__aarch64__)
  static constexpr std::uint64_t kForRuns = 1 << 24;
  static std::uint64_t current() {
    std::uint64_t mode;
    asm volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
  }
  static void set(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
  static constexpr std::uint64_t kForRuns = 0;
  static std::uint64_t current() { return 0; }
  static void set(std::uint64_t) {}
#endif

 private:
  std::uint64_t saved_;
};

}  // namespace kermack
