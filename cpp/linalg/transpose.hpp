// Copies between row-major and column-major order. Eigen would compile an assignment for each pair
// of matrix types, and none of them is quicker than this loop.
#pragma once

#include "core/types.hpp"

namespace tvsvd::linalg {

// `to` becomes the packed transpose of `from`, whose columns are `stride` apart.
template <class Scalar>
void transpose(const Scalar* from, Index rows, Index columns, Index stride, Scalar* to,
               bool conjugated = false) {
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < columns; ++j, ++to) {
      *to = conjugated ? conjugate(from[i + j * stride]) : from[i + j * stride];
    }
  }
}

}  // namespace tvsvd::linalg
