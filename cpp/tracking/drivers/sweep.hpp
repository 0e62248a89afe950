// The smooth decomposition of whole sequences.
#pragma once

#include "core/stack.hpp"
#include "tracking/follower/follower.hpp"

namespace tvsvd::tracking {

// The caller's variances for each tile of a sample, relative to their mean. A stride may be 0.
struct GivenVariances {
  const double* data = nullptr;
  Index stream_stride = 0;
  Index sample_stride = 0;
};

template <class Scalar>
struct Sweep {
  Decomposition<Scalar> decomposition;
  Stack samples;         // Finite and not empty.
  const double* times;   // Null for steps of 1.
  double first_elapsed;  // Since the sample that the first continues.
  // What each stream continues: a row of state, or else one sample of factors, or neither.
  const double* initial_state;
  Factors<const Scalar> initial;
  bool initial_is_full;
  Factors<Scalar> out;
  RealOf<Scalar>* noise;  // Of every sample: given, or zeros to estimate into. May be null.
  GivenVariances variances;
  double* final_state;   // May be null.
  Index state_size;      // Of a row.
  Index monitor_offset;  // Where the fields of the noise monitor start in it.
  int workers;
};

// Moves the row of a stream that has not started, whose first number is 0.
template <class Scalar>
void transfer_blank_state(const Problem& problem, Archive& archive);

template <class Scalar>
Report run(const Sweep<Scalar>& sweep);

}  // namespace tvsvd::tracking
