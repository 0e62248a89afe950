// A long call that can be stopped and watched. The binding opens a Job; code beneath it calls
// checkpoint() often, on whichever thread it runs.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>

#include "core/types.hpp"

namespace tvsvd {

// Unwinds a thread whose job has failed elsewhere. parallel_for reports the first cause instead.
struct Cancelled : std::exception {};

class Job {
 public:
  // `poll` runs on the opening thread about 20 times a second, with the units of work done so
  // far. It stops the job by throwing.
  explicit Job(std::function<void(Index)> poll = {});
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  // The job that this thread works for, or null.
  static Job* current();
  // Makes a new thread work for this job until the thread ends.
  void enlist();
  void set_cancelled(bool cancelled) { cancelled_ = cancelled; }

 private:
  friend void checkpoint(Index);

  std::function<void(Index)> poll_;
  Job* outer_job_;
  bool outer_polls_;
  std::chrono::steady_clock::time_point next_poll_;
  std::atomic<Index> done_{0};
  std::atomic<bool> cancelled_{false};
};

// Counts `done` more units of work, and throws if the job should stop. Costs one clock reading.
void checkpoint(Index done = 0);

}  // namespace tvsvd
