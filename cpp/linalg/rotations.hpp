// Maps onto the rotation group. Each result is orthogonal to rounding, whatever the input's norm.
#pragma once

#include "linalg/dense.hpp"

namespace tvsvd::linalg {

// (I - w/2)^-1 (I + w/2) for a skew w.
dense::Real cayley(const dense::Real& w);

// exp(w) for a skew w.
dense::Real expm_skew(const dense::Real& w);

// The rotation nearest to a finite matrix, in the Frobenius norm.
dense::Real nearest_rotation(dense::Real a);

// One Newton-Schulz step, x (3I - x^T x) / 2, which squares a small loss of orthogonality.
void reorthogonalize(dense::Real& x);

}  // namespace tvsvd::linalg
