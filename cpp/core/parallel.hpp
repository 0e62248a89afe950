// Threads that live for one call, so nothing is left over to break after fork.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>

#include "core/types.hpp"

namespace tvsvd {

// Runs body(item, worker) for item = 0 .. count - 1 on up to `workers` threads, the caller's among
// them. Items start in increasing order. `worker` is below min(workers, count) and indexes scratch
// space. The first exception stops the rest and is rethrown here.
void parallel_for(Index count, int workers, const std::function<void(Index, int)>& body);

// Lets the items of a parallel_for pass one section in order.
class Turnstile {
 public:
  // Returns once items 0 .. item - 1 have left.
  void enter(Index item);
  void leave();

 private:
  std::atomic<Index> next_{0};
  std::mutex mutex_;
  std::condition_variable advanced_;
};

}  // namespace tvsvd
