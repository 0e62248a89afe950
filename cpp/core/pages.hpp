// First touches of fresh memory cost a page fault each, as much as a 2x2 SVD for every sample.
#pragma once

#include <sys/mman.h>

#include <cstdint>

#include "core/types.hpp"

namespace tvsvd {

// Asks for a whole range at once. It is only a hint, so failure does not matter.
inline void prepare_pages([[maybe_unused]] const void* begin, [[maybe_unused]] const void* end) {
#ifdef MADV_POPULATE_WRITE
  constexpr std::uintptr_t kPage = 4096;
  constexpr Index kWorthACall = 8 * kPage;
  const auto* first = static_cast<const char*>(begin);
  first -= reinterpret_cast<std::uintptr_t>(begin) % kPage;
  const Index bytes = static_cast<const char*>(end) - first;
  if (bytes >= kWorthACall) madvise(const_cast<char*>(first), bytes, MADV_POPULATE_WRITE);
#endif
}

}  // namespace tvsvd
