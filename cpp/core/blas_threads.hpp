// Keeps BLAS on one thread while we call it, so that its threads and ours do not multiply and
// results do not depend on either count. Work that never calls BLAS changes nothing.
#pragma once

#include <utility>
#include <vector>

namespace tvsvd::lapack {

// The C functions that read and set one library's number of threads.
struct ThreadControl {
  enum class Kind {
    kProcess,       // int get(), void set(int)
    kProcessInt64,  // the same with 64-bit integers, as in BLIS
    kThread,        // int get(), void set(int), for the calling thread alone, as in OpenMP
    kThreadSwap,    // int set(int), which returns the calling thread's last setting, as in MKL
  };
  Kind kind;
  void* get;
  void* set;
};

// Call once, before any routine runs. At most `most_callers` threads are let into BLAS at a time.
void set_thread_controls(std::vector<ThreadControl> controls, int most_callers);

// The first BLAS call that this thread makes while one of these lives sets the limit, and the
// destructor lifts it. A process-wide limit is lifted by the last thread to finish.
class SerialBlas {
 public:
  SerialBlas();
  ~SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;

 private:
  friend class BlasCall;
  void limit();

  SerialBlas* outer_;
  bool limiting_ = false;
  int forks_ = 0;
  std::vector<int> thread_settings_;  // to restore, for each per-thread control
};

// Lives for one call of a routine. It waits while BLAS has as many callers as it was built for.
class BlasCall {
 public:
  BlasCall();
  ~BlasCall();
  BlasCall(const BlasCall&) = delete;
  BlasCall& operator=(const BlasCall&) = delete;

 private:
  SerialBlas own_scope_;  // used only on a thread that has no other
};

}  // namespace tvsvd::lapack
