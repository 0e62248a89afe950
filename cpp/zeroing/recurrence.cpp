// The multistep loop of DTSVD-1 to -5, equations (24) to (28).
#include <cmath>

#include "core/job.hpp"
#include "zeroing/rate.hpp"

namespace tvsvd::zeroing {
namespace {

// A random start can overshoot by many powers of ten and still come back.
constexpr double kDivergentGrowth = 1e12;

// The slope at `newest` of the polynomial through it and the `order` samples before it.
template <class Scalar>
void backward_difference(const Scalar* newest, Index order, double tau,
                         std::vector<Scalar>& slope) {
  const auto size = static_cast<Index>(slope.size());
  std::fill(slope.begin(), slope.end(), Scalar(0));
  double signed_binomial = 1;
  for (Index j = 1; j <= order; ++j) {
    signed_binomial *= -static_cast<double>(order - j + 1) / static_cast<double>(j);
    const double weight = signed_binomial / (static_cast<double>(j) * tau);
    for (Index i = 0; i < size; ++i) slope[i] += weight * (newest[i - j * size] - newest[i]);
  }
}

}  // namespace

template <class Scalar>
Index run_recurrence(Shape<Scalar> shape, Index count, const Scalar* c, const Scalar* dc,
                     const double* start, const Recurrence& recurrence, Solver solver,
                     const Outputs<Scalar>& outputs) {
  const auto depth = static_cast<Index>(recurrence.weights.size());
  const Index size = shape.m * shape.n;
  Point<Scalar> point(shape);
  Rate<Scalar> rate(shape, solver, /*damped=*/solver == Solver::kAuto, recurrence.h);
  std::vector<Scalar> difference(static_cast<std::size_t>(size));
  Vector<double> step(shape.unknowns());
  Matrix<double> history(shape.unknowns(), depth);
  const auto state = [&](Index k) { return history.col(k % depth); };
  std::copy_n(start, shape.unknowns(), history.data());

  // What growth is judged against: the start, and the size of C so far.
  double usual_distance = 1;
  double usual_value = 0;
  for (Index k = 0; k < count; ++k) {
    checkpoint();
    const Scalar* sample = c + k * size;
    if (dc == nullptr) {
      backward_difference(sample, std::min(k, recurrence.order), recurrence.tau, difference);
    }
    point.load(sample, dc == nullptr ? difference.data() : dc + k * size,
               recurrence.h / recurrence.tau, state(k).data());
    point.write(outputs, k);
    const double value = point.largest_value * point.unit;
    if (k == 0) usual_distance = std::max(point.distance, 1.0);
    usual_value = std::max({usual_value, point.largest_entry, k == 0 ? value : 0});
    const bool grown = point.distance / kDivergentGrowth > usual_distance ||
                       value / kDivergentGrowth > usual_value;
    if (grown || !point.finite() || !std::isfinite(outputs.residual[k])) return k;
    if (k + 1 == count) break;

    rate.evaluate(point, step.data());
    const bool euler = k + 1 < depth;
    step *= recurrence.h * (euler ? 1 : recurrence.gain);
    // The weights sum to 1. Applying them to differences keeps that exact after rounding.
    for (Index j = 1; j < depth && !euler; ++j) {
      step += recurrence.weights[j] * (state(k - j) - state(k));
    }
    state(k + 1) = state(k) + step;
  }
  return count;
}

#define TVSVD_INSTANTIATE(Scalar)                                                                  \
  template Index run_recurrence(Shape<Scalar>, Index, const Scalar*, const Scalar*, const double*, \
                                const Recurrence&, Solver, const Outputs<Scalar>&);
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::zeroing
