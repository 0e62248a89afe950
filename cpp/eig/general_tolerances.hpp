// The thresholds that the general eigensolvers share. The SIMD kernels include this too.
#pragma once

#include <cmath>

#include "core/types.hpp"

namespace tvsvd::eig::general {

// The largest |A x - w B x| / (|A| + |w| |B|) that a pair may have, in Frobenius norms. In
// spectral norms that is at most 10 eps n, half the promise; the rest is left for the output.
inline double residual_tolerance(double eps, Index n) {
  return 10 * eps * std::sqrt(static_cast<double>(n));
}

// To first order a value with the left vector y and the residual r is uncertain by
//     |y|' (kDataRounding eps (|A| + |w| |B|) |x| + kSolverRounding |r|).
// Being taken entry by entry, this does not depend on the units of the rows and columns.
inline constexpr double kDataRounding = 8;
inline constexpr double kSolverRounding = 4;

// States whose units differ by no more than this are left as they are.
inline constexpr double kAlikeUnits = 64;

// Values closer than this many times the noise of their coupling carry their basis, if that is
// wanted.
inline constexpr double kCarriedCouplings = 16;

// tr(P Q) is 1 for equal spectral projectors, and cos^2 of the angle for orthogonal ones. This
// close to 1, no other matching comes into question.
inline constexpr double kLinkedDistance = 0.2;

}  // namespace tvsvd::eig::general
