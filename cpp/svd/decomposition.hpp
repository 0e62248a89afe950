// The SVD, as the drivers in tracking/ need it.
#pragma once

#include "tracking/follower/follower.hpp"

namespace tvsvd::svd {

// For streams that come `samples` at a time.
template <class Scalar>
tracking::Decomposition<Scalar> decomposition(const tracking::Problem& problem, Index samples);

}  // namespace tvsvd::svd
