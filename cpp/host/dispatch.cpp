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
namespace avx512_few { extern const Engine engine; }
namespace avx512_lone { extern const Engine engine; }
// clang-format on

namespace {

// What serves one instruction set for a whole block of runs, for a vector of them, and for one.
// CMakeLists.txt says which builds those are.
struct Builds {
  const Engine *full, *few, *lone;
};

const std::vector<Builds>& usable_builds() {
#define KERMACK_BUILDS(isa)                                                                    \
  {                                                                                            \
    &KERMACK_##isa##_full::engine, &KERMACK_##isa##_few::engine, &KERMACK_##isa##_lone::engine \
  }
  static const auto builds = [] {
    std::vector<Builds> found{KERMACK_BUILDS(baseline)};
#if defined(KERMACK_avx2_full)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return found;
    found.push_back(KERMACK_BUILDS(avx2));
#endif
#if defined(KERMACK_avx512_full)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      found.push_back(KERMACK_BUILDS(avx512));
    }
#endif
    return found;
  }();
#undef KERMACK_BUILDS
  return builds;
}

// A block's memory grows with its lanes, and past this it lives outside every cache.
constexpr Index kMostBlockBytes = Index{32} << 20;
// So few runs take no longer one after another than in a vector.
constexpr Index kMostRunInTurn = 2;

const Engine* best_build(const Builds& builds, const KernelSpec& kernel, Index members,
                         int forced) {
  if (kernel.catalogue_index >= 0 || (forced == 32 && !kernel.has_arrays)) return builds.full;
  if (forced) return forced == 1 ? builds.lone : builds.few;
  const TapeView& tape = *kernel.values;
  const Index bytes = 8 * (Index{24} * kernel.outputs + tape.rows[kFixed] + tape.rows[kScratch]);
  const int few = builds.few->lanes;
  if (members == 1 || bytes * few > kMostBlockBytes) return builds.lone;
  if (kernel.has_arrays) return members <= kMostRunInTurn ? builds.lone : builds.few;
  return members <= few || bytes * 32 > kMostBlockBytes ? builds.few : builds.full;
}

}  // namespace

const std::vector<const Engine*>& available_engines() {
  static const auto engines = [] {
    std::vector<const Engine*> found;
    for (const Builds& builds : usable_builds()) found.push_back(builds.full);
    return found;
  }();
  return engines;
}

const Engine& best_engine(const KernelSpec& kernel, Index members, const Engine* forced,
                          int forced_lanes) {
  const Builds* builds = &usable_builds().back();
  while (forced && builds->full != forced) --builds;
  // Waking the widest units slows some CPUs down, which a few small runs cannot make up for.
  const bool small = members <= 4 && !kernel.has_arrays;
  if (!forced && small && builds->full->width > 4 && builds[-1].full->lanes == 32) --builds;
  return *best_build(*builds, kernel, members, forced_lanes);
}

}  // namespace kermack
