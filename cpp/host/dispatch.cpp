#include "host/dispatch.hpp"

namespace kermack {

// clang-format off
namespace baseline { extern const Engine engine; }
namespace baseline_few { extern const Engine engine; }
namespace baseline_lone { extern const Engine engine; }
namespace avx2 { extern const Engine engine; }
namespace avx2_few { extern const Engine engine; }
namespace avx2_lone { extern const Engine engine; }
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

namespace {

// A block's memory grows with its lanes, and past this it lives outside every cache.
constexpr Index kMostBlockBytes = Index{32} << 20;
constexpr int kFew = 4;  // one vector of AVX2

// 1, kFew or 32.
int best_lanes(const KernelSpec& kernel, Index members, int forced) {
  if (kernel.catalogue_index >= 0) return 32;
  if (forced) return forced == 32 && kernel.has_arrays ? kFew : forced;
  const TapeView& tape = *kernel.values;
  const Index bytes = 8 * (Index{24} * kernel.outputs + tape.rows[kFixed] + tape.rows[kScratch]);
  if (members == 1 || bytes * kFew > kMostBlockBytes) return 1;
  if (kernel.has_arrays) return members < kFew - 1 ? 1 : kFew;
  return members <= kFew || bytes * 32 > kMostBlockBytes ? kFew : 32;
}

// AVX-512 has none of its own: little in them would gain from it.
const Engine& with_lanes(const Engine& full, int lanes) {
  if (lanes == 32) return full;
#if defined(KERMACK_HAS_avx2)
  if (full.width > 2) return lanes == 1 ? avx2_lone::engine : avx2_few::engine;
#endif
#if defined(KERMACK_HAS_baseline)
  return lanes == 1 ? baseline_lone::engine : baseline_few::engine;
#endif
  return full;
}

}  // namespace

const Engine& best_engine(const KernelSpec& kernel, Index members, const Engine* forced,
                          int forced_lanes) {
  const Engine* full = forced ? forced : available_engines().back();
#if defined(KERMACK_HAS_avx2) && defined(KERMACK_HAS_avx512)
  // Waking the widest units slows some CPUs down, which a few runs cannot make up for.
  if (!forced && full == &avx512::engine && members <= avx2::engine.width) full = &avx2::engine;
#endif
  return with_lanes(*full, best_lanes(kernel, members, forced_lanes));
}

}  // namespace kermack
