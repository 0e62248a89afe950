#include "core/job.hpp"

#include <utility>

namespace tvsvd {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};

thread_local Job* this_job = nullptr;
thread_local bool this_thread_polls = false;

}  // namespace

Job::Job(std::function<void(Index)> poll)
    : poll_(std::move(poll)),
      outer_job_(std::exchange(this_job, this)),
      outer_polls_(std::exchange(this_thread_polls, static_cast<bool>(poll_))),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval) {}

Job::~Job() {
  this_job = outer_job_;
  this_thread_polls = outer_polls_;
}

Job* Job::current() { return this_job; }

void Job::enlist() { this_job = this; }

void checkpoint(Index done) {
  Job* job = this_job;
  if (job == nullptr) return;
  if (done != 0) job->done_.fetch_add(done, std::memory_order_relaxed);
  if (job->cancelled_.load(std::memory_order_relaxed)) throw Cancelled();
  if (!this_thread_polls || std::chrono::steady_clock::now() < job->next_poll_) return;
  job->poll_(job->done_.load(std::memory_order_relaxed));
  job->next_poll_ = std::chrono::steady_clock::now() + kPollInterval;
}

}  // namespace tvsvd
