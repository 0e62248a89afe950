// What an outside integrator needs of the continuous model, equation (7).
#include <cmath>

#include "core/job.hpp"
#include "zeroing/rate.hpp"
#include "zeroing/system.hpp"

namespace tvsvd::zeroing {

// Telling apart values that differ by little more than the tolerance would take tiny steps.
constexpr double kErrorFloorPerTolerance = 10;
constexpr double kLargestErrorFloor = 1e-4;

void assemble(Shape<Complex> shape, const Complex* c, const Complex* dc, const double* state,
              double theta, double* matrix, double* right_side) {
  Point<Complex> point(shape);
  point.load(c, dc, theta, state);
  assemble_system(point, matrix, right_side);
  // Back to the caller's unit, on which only W1 and W2 depend.
  const Index rows = 2 * shape.m * shape.n;
  for (Index i = 0; i < rows; ++i) right_side[i] *= point.unit;
  for (Index j = shape.values(); j < shape.unknowns(); ++j) {
    for (Index i = 0; i < rows; ++i) matrix[i + j * shape.equations()] *= point.unit;
  }
}

template <class Scalar>
bool continuous_rate(Shape<Scalar> shape, const Scalar* c, const Scalar* dc, const double* state,
                     double theta, double tol, Solver solver, double* rate) {
  Point<Scalar> point(shape);
  point.error_floor = std::min(kErrorFloorPerTolerance * tol, kLargestErrorFloor);
  point.load(c, dc, theta, state);
  if (!point.finite()) return false;
  std::vector<Scalar> angles(shape.m * shape.n);
  // Always damped: an adaptive integrator cannot jump over a singular M, as a fixed step does.
  Rate<Scalar>(shape, /*damped=*/true, /*h=*/0, angles.data()).evaluate(point, solver, rate);
  for (Index i = 0; i < shape.unknowns(); ++i) rate[i] *= theta;
  return std::all_of(rate, rate + shape.unknowns(), [](double x) { return std::isfinite(x); });
}

template <class Scalar>
void describe(Shape<Scalar> shape, Index count, const Scalar* c, const double* states,
              const Outputs<Scalar>& outputs) {
  Point<Scalar> point(shape);
  std::vector<double> of_values(shape.values(), 1);
  std::vector<Index> samples_at_zero(shape.values(), 1);
  const Signs signs{of_values.data(), samples_at_zero.data()};
  for (Index k = 0; k < count; ++k) {
    checkpoint();
    point.load(c + k * shape.m * shape.n, nullptr, 1, states + k * shape.unknowns());
    if (point.distance <= kNear) point.count_zeros(signs);
    point.write(outputs, k, signs);
  }
}

#define TVSVD_INSTANTIATE(Scalar)                                                           \
  template bool continuous_rate(Shape<Scalar>, const Scalar*, const Scalar*, const double*, \
                                double, double, Solver, double*);                           \
  template void describe(Shape<Scalar>, Index, const Scalar*, const double*,                \
                         const Outputs<Scalar>&);
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::zeroing
