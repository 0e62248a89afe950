#include "linalg/pinv_batch.hpp"

#include "core/job.hpp"
#include "linalg/pinv.hpp"
#include "linalg/transpose.hpp"

namespace tvsvd::linalg {

template <class Scalar>
void pinv_solve_batch(Index count, Index rows, Index columns, Index sides, const Scalar* a,
                      const Scalar* b, double rtol, Scalar* x) {
  PinvSolver<Scalar> solver(rows, columns, sides);
  for (Index item = 0; item < count; ++item) {
    checkpoint();
    transpose(a + item * rows * columns, columns, rows, columns, solver.a().data());
    transpose(b + item * rows * sides, sides, rows, sides, solver.b().data());
    const MatrixRef<Scalar> answer = solver.solve(rtol);
    transpose(answer.data(), columns, sides, answer.outerStride(), x + item * columns * sides);
  }
}

template void pinv_solve_batch(Index, Index, Index, Index, const double*, const double*, double,
                               double*);
template void pinv_solve_batch(Index, Index, Index, Index, const Complex*, const Complex*, double,
                               Complex*);

}  // namespace tvsvd::linalg
