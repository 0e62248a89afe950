// pinv(a) b for stacks of row-major matrices: the bindings' way in to PinvSolver.
#pragma once

#include "core/types.hpp"

namespace tvsvd::linalg {

// a is (count, rows, columns), b is (count, rows, sides) and x is (count, columns, sides).
// Scalar is double or Complex.
template <class Scalar>
void pinv_solve_batch(Index count, Index rows, Index columns, Index sides, const Scalar* a,
                      const Scalar* b, double rtol, Scalar* x);

}  // namespace tvsvd::linalg
