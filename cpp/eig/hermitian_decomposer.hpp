// Raw factors of a path of Hermitian matrices: (A + A*) / 2 = right diag(values) right*.
//
// The values are signed and descend, and `raw.left` and `guess` are never touched. A step is linked
// where the values are distinct, against the largest in size, at this sample and the one before,
// and every vector surely continues that sample's. Then each v_before* v is positive, and the
// overlap is the least of them. A value that overflows is infinite, and its steps are not linked.
#pragma once

#include "tracking/follower/follower.hpp"

namespace tvsvd::eig {

// For streams that come `samples` at a time.
template <class Scalar>
tracking::Decomposition<Scalar> hermitian_decomposition(const tracking::Problem& problem,
                                                        Index samples);

}  // namespace tvsvd::eig
