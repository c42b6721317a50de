// The random numbers of the exact method and nothing else, from the core's own code.
#include "stochastic/random.hpp"

using namespace kermack::KERMACK_ISA;

// An event needs a waiting time and a uniform number.
extern "C" double draw(long events) {
  Streams streams;
  for (int u = 0; u < kVectors; ++u)
    streams.keep(u, Stream<Bits>::seeded(Bits{} + events, Bits{} + u, Bits{}));
  Row wait{}, pick{};
  for (long done = 0; done < events; done += kLanes) {
    draw_pairs(streams, wait, pick, kVectors);
    // Keeps the compiler from dropping what nobody reads.
    asm volatile("" : : "r"(&wait), "r"(&pick), "r"(&streams) : "memory");
  }
  return wait.lane(0);
}
