#include "host/dispatch.hpp"

namespace kermack {

// clang-format off
namespace baseline { extern const Engine engine; }
namespace avx2 { extern const Engine engine; }
namespace avx512 { extern const Engine engine; }
// clang-format on

const std::vector<const Engine*>& available_engines() {
  static const auto engines = [] {
    std::vector<const Engine*> found;
#if defined(KERMACK_HAS_baseline)
    found.push_back(&baseline::engine);
#endif
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return found;
#endif
#if defined(KERMACK_HAS_avx2)
    found.push_back(&avx2::engine);
#endif
#if defined(KERMACK_HAS_avx512)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      found.push_back(&avx512::engine);
    }
#endif
    return found;
  }();
  return engines;
}

const Engine& best_engine([[maybe_unused]] Index members) {
  const Engine& widest = *available_engines().back();
#if defined(KERMACK_HAS_avx2) && defined(KERMACK_HAS_avx512)
  // Waking the widest units slows some CPUs down, which a few runs cannot make up for.
  if (&widest == &avx512::engine && members <= avx2::engine.width) return avx2::engine;
#endif
  return widest;
}

}  // namespace kermack
