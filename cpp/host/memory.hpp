// The engines' memory. The last large piece is kept for the next call, since fresh pages can cost a
// large model more than its run.
#pragma once

#include <cstddef>

namespace kermack {

void* take_memory(std::size_t bytes);
void give_back_memory(void* memory, std::size_t bytes);

}  // namespace kermack
