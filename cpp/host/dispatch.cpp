#include "host/dispatch.hpp"

namespace kermack {

// clang-format off
namespace baseline { extern const Engine engine; }
namespace avx2 { extern const Engine engine; }
namespace avx512 { extern const Engine engine; }
// clang-format on

const std::vector<const Engine*>& available_engines() {
  static const auto engines = [] {
    std::vector<const Engine*> found{&baseline::engine};
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
      found.push_back(&avx2::engine);
      if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
          __builtin_cpu_supports("avx512vl")) {
        found.push_back(&avx512::engine);
      }
    }
#endif
    return found;
  }();
  return engines;
}

const Engine& best_engine([[maybe_unused]] Index members) {
  const Engine& widest = *available_engines().back();
#if defined(__x86_64__)
  // Waking the widest units slows some CPUs down, which a few runs cannot make up for.
  if (&widest == &avx512::engine && members <= avx2::engine.width) return avx2::engine;
#endif
  return widest;
}

}  // namespace kermack
