// Spaces out warm starts that keep failing: each failure in a row doubles the samples that are
// started cold before the next attempt. So a hard stretch wastes a few percent of its time, and a
// single hard sample costs nothing after it.
#pragma once

#include "core/types.hpp"

namespace tvsvd::tracking {

class Backoff {
 public:
  // Call once for each sample.
  bool allows_attempt() {
    if (wait_ == 0) return true;
    --wait_;
    return false;
  }

  void record(bool succeeded) {
    wait_ = succeeded ? 0 : next_wait_;
    next_wait_ = succeeded ? 0 : (2 * wait_ < kLongestWait ? 2 * wait_ + 1 : kLongestWait);
  }

  void give_up() { wait_ = next_wait_ = kLongestWait; }

  // Samples after this one that will be started cold.
  Index wait() const { return wait_; }

 private:
  static constexpr Index kLongestWait = 31;

  Index wait_ = 0;
  Index next_wait_ = 0;
};

}  // namespace tvsvd::tracking
