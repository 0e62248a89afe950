// Near an SVD, the linearised equations U* C V = S, U* U = I and V* V = I split into one 2x2
// problem for each pair of singular values. The zeroing rate and the Newton step both solve it.
#pragma once

#include "core/types.hpp"

namespace tvsvd::linalg {

// Entry (i, j) of the skew-Hermitian generators in dU = U (X + Hu) and dV = V (Y + Hv).
template <class Scalar>
struct PairRate {
  Scalar x;
  Scalar y;
};

// X_ij = (s_j R_ij + s_i conj R_ji) / (s_j^2 - s_i^2), and Y_ij with s_i and s_j exchanged in the
// numerator. X + Y divides by s_j - s_i and X - Y by s_j + s_i; the caller passes those two
// reciprocals, guarded as it sees fit.
template <class Scalar>
PairRate<Scalar> pair_rate(Scalar r_ij, Scalar r_ji, RealOf<Scalar> over_difference,
                           RealOf<Scalar> over_sum) {
  const Scalar together = (r_ij + conjugate(r_ji)) * (over_difference / 2);
  const Scalar apart = (r_ij - conjugate(r_ji)) * (over_sum / 2);
  return {together + apart, together - apart};
}

}  // namespace tvsvd::linalg
