#include "core/system.hpp"

#include <cstdint>

#ifndef _WIN32
#include <pthread.h>
#endif
#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace tvsvd {

#ifdef __linux__
void prepare_pages(const void* begin, const void* end) {
  // MADV_POPULATE_WRITE. Wheels are built against headers older than Linux 5.14, which lack the
  // name, and a kernel that old refuses the number harmlessly.
  constexpr int kPopulateWrite = 23;
#ifdef MADV_POPULATE_WRITE
  static_assert(kPopulateWrite == MADV_POPULATE_WRITE);
#endif
  static const long page = sysconf(_SC_PAGESIZE);
  const auto* first = static_cast<const char*>(begin);
  first -= reinterpret_cast<std::uintptr_t>(begin) % page;
  const auto bytes = static_cast<const char*>(end) - first;
  // Smaller blocks are mostly recycled, and have their pages already.
  if (bytes >= 32 * page) madvise(const_cast<char*>(first), bytes, kPopulateWrite);
}
#else
void prepare_pages(const void* /*begin*/, const void* /*end*/) {}
#endif

#ifdef _WIN32
void on_fork(void (* /*before*/)(), void (* /*in_parent*/)(), void (* /*in_child*/)()) {}
#else
void on_fork(void (*before)(), void (*in_parent)(), void (*in_child)()) {
  pthread_atfork(before, in_parent, in_child);
}
#endif

}  // namespace tvsvd
