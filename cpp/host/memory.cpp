#include "host/memory.hpp"

#include <atomic>
#include <new>

namespace kermack {
namespace {

// The allocator reuses smaller pieces well, and larger ones are too much to hold on to.
bool is_worth_keeping(std::size_t bytes) { return bytes >= 8 << 20 && bytes <= 64 << 20; }

// It begins with its own size.
std::atomic<std::size_t*> spare{nullptr};

}  // namespace

void* take_memory(std::size_t bytes) {
  if (is_worth_keeping(bytes)) {
    std::size_t* const kept = spare.exchange(nullptr);
    if (kept && *kept == bytes) return kept;
    ::operator delete(kept);
  }
  return ::operator new(bytes);
}

void give_back_memory(void* memory, std::size_t bytes) {
  ::operator delete(is_worth_keeping(bytes) ? spare.exchange(new (memory) std::size_t(bytes))
                                            : memory);
}

}  // namespace kermack
