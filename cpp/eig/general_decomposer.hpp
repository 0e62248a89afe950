// Raw eigenpairs of general matrices and pencils: Newton's method in the SIMD lanes, each lane on
// its own segment, and a cold start wherever that fails. A value is NaN where B is singular.
#pragma once

#include "tracking/follower/follower.hpp"

namespace tvsvd::eig::general {

// For the two complex types, and streams that come `samples` at a time. A pencil's samples are
// [A B], so its problem has twice as many rows as columns.
template <class Scalar>
tracking::Decomposition<Scalar> decomposition(const tracking::Problem& problem, Index samples);

}  // namespace tvsvd::eig::general
