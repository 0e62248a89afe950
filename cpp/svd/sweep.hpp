// The smooth SVD of whole sequences.
#pragma once

#include "core/stack.hpp"
#include "svd/decomposer.hpp"
#include "svd/factors.hpp"

namespace tvsvd::svd {

template <class Scalar>
struct Sweep {
  Problem problem;
  Plan plan;
  Stack samples;                  // Finite and not empty.
  const double* times;            // Null for even steps.
  Factors<const Scalar> initial;  // One sample for each stream, or null.
  bool initial_is_full;
  Factors<Scalar> out;
  int workers;
};

template <class Scalar>
Report run(const Sweep<Scalar>& sweep);

}  // namespace tvsvd::svd
