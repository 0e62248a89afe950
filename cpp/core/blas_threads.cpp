#include "core/blas_threads.hpp"

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <thread>
#include <utility>

#include "core/job.hpp"
#include "core/system.hpp"

namespace tvsvd::lapack {
namespace {

using Kind = ThreadControl::Kind;

struct ThreadState {
  std::vector<ThreadControl> controls;
  int most_callers = std::numeric_limits<int>::max();
  std::atomic<int> callers{0};

  std::mutex mutex;  // guards the rest
  int limiting_threads = 0;
  int forks = 0;
  std::vector<int> usual_counts;  // for each process-wide control, while the limit is in force
};

// Never destroyed: a daemon thread may still be computing when the process exits.
ThreadState& thread_state() {
  static auto* instance = new ThreadState;
  return *instance;
}

thread_local SerialBlas* innermost_scope = nullptr;

bool process_wide(const ThreadControl& control) {
  return control.kind == Kind::kProcess || control.kind == Kind::kProcessInt64;
}

int get_count(const ThreadControl& control) {
  if (control.kind != Kind::kProcessInt64) return reinterpret_cast<int (*)()>(control.get)();
  return static_cast<int>(reinterpret_cast<std::int64_t (*)()>(control.get)());
}

void set_count(const ThreadControl& control, int count) {
  if (control.kind == Kind::kProcessInt64) {
    reinterpret_cast<void (*)(std::int64_t)>(control.set)(count);
  } else {
    reinterpret_cast<void (*)(int)>(control.set)(count);
  }
}

// Sets a per-thread control, and returns the setting that it had.
int exchange_count(const ThreadControl& control, int count) {
  if (control.kind == Kind::kThreadSwap) return reinterpret_cast<int (*)(int)>(control.set)(count);
  const int before = get_count(control);
  set_count(control, count);
  return before;
}

void limit_process(ThreadState& state) {
  // All are read before any is set, since FlexiBLAS and its back end share one setting.
  for (std::size_t i = 0; i < state.controls.size(); ++i) {
    if (process_wide(state.controls[i])) state.usual_counts[i] = get_count(state.controls[i]);
  }
  for (std::size_t i = 0; i < state.controls.size(); ++i) {
    if (state.usual_counts[i] > 1) set_count(state.controls[i], 1);
  }
}

void restore_process(ThreadState& state) {
  for (std::size_t i = 0; i < state.controls.size(); ++i) {
    // A count other than 1 was chosen by somebody else meanwhile, and stays.
    if (state.usual_counts[i] > 1 && get_count(state.controls[i]) <= 1) {
      set_count(state.controls[i], state.usual_counts[i]);
    }
  }
}

// The threads that set the limit do not exist in the child, so they would never lift it.
void restore_in_child() {
  ThreadState& state = thread_state();
  if (std::exchange(state.limiting_threads, 0) > 0) restore_process(state);
  state.callers = 0;
  ++state.forks;
  state.mutex.unlock();
}

}  // namespace

void set_thread_controls(std::vector<ThreadControl> controls, int most_callers) {
  ThreadState& state = thread_state();
  state.usual_counts.assign(controls.size(), 1);
  state.controls = std::move(controls);
  state.most_callers = most_callers;
  on_fork([] { thread_state().mutex.lock(); }, [] { thread_state().mutex.unlock(); },
          restore_in_child);
}

SerialBlas::SerialBlas() : outer_(std::exchange(innermost_scope, this)) {}

void SerialBlas::limit() {
  if (limiting_) return;
  ThreadState& state = thread_state();
  for (const ThreadControl& control : state.controls) {
    if (!process_wide(control)) thread_settings_.push_back(exchange_count(control, 1));
  }
  const std::scoped_lock lock(state.mutex);
  if (state.limiting_threads++ == 0) limit_process(state);
  forks_ = state.forks;
  limiting_ = true;
}

SerialBlas::~SerialBlas() {
  innermost_scope = outer_;
  if (!limiting_) return;
  ThreadState& state = thread_state();
  {
    const std::scoped_lock lock(state.mutex);
    if (forks_ == state.forks && --state.limiting_threads == 0) restore_process(state);
  }
  // In reverse, since two controls may share one setting.
  for (auto control = state.controls.rbegin(); control != state.controls.rend(); ++control) {
    if (process_wide(*control)) continue;
    exchange_count(*control, thread_settings_.back());
    thread_settings_.pop_back();
  }
}

BlasCall::BlasCall() {
  (own_scope_.outer_ != nullptr ? *own_scope_.outer_ : own_scope_).limit();
  ThreadState& state = thread_state();
  while (state.callers++ >= state.most_callers) {
    --state.callers;
    checkpoint();
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
}

BlasCall::~BlasCall() { --thread_state().callers; }

}  // namespace tvsvd::lapack
