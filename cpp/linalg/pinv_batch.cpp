#include "linalg/pinv_batch.hpp"

#include "core/job.hpp"
#include "linalg/pinv.hpp"

namespace tvsvd::linalg {

template <class Scalar>
void pinv_solve_batch(Index count, Index rows, Index columns, Index sides, const Scalar* a,
                      const Scalar* b, double rtol, Scalar* x) {
  using Rows = RowMajorMatrix<Scalar>;
  PinvSolver<Scalar> solver(rows, columns, sides);
  for (Index item = 0; item < count; ++item) {
    checkpoint();
    solver.a() = Eigen::Map<const Rows>(a + item * rows * columns, rows, columns);
    solver.b() = Eigen::Map<const Rows>(b + item * rows * sides, rows, sides);
    Eigen::Map<Rows>(x + item * columns * sides, columns, sides) = solver.solve(rtol);
  }
}

template void pinv_solve_batch(Index, Index, Index, Index, const double*, const double*, double,
                               double*);
template void pinv_solve_batch(Index, Index, Index, Index, const Complex*, const Complex*, double,
                               Complex*);

}  // namespace tvsvd::linalg
