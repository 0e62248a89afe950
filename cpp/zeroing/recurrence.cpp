// The multistep loop of DTSVD-1 to -5, equations (24) to (28).
#include <cmath>
#include <optional>

#include "core/job.hpp"
#include "zeroing/rate.hpp"
#include "zeroing/restart.hpp"

namespace tvsvd::zeroing {
namespace {

// A random start can overshoot by many powers of ten and still come back.
constexpr double kDivergentGrowth = 1e12;
// The default solver leaves the formula past this relative error, or this many radians in a step.
// Both keep the error under the 1% that is warned of.
constexpr double kRestartDistance = 0.005;
constexpr double kRestartAngle = 0.05;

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

// Writes state k + 1 from the rate in `step`. Euler steps fill the history.
void apply_formula(const Recurrence& recurrence, Index k, double* states, Vector<double>& step) {
  const auto depth = static_cast<Index>(recurrence.weights.size());
  const auto state = [&](Index j) {
    return Vector<double>::Map(states + j % depth * step.size(), step.size());
  };
  const bool euler = k + 1 < depth;
  step *= recurrence.h * (euler ? 1 : recurrence.gain);
  // The weights sum to 1. Applying them to differences keeps that exact after rounding.
  for (Index j = 1; j < depth && !euler; ++j) {
    step += recurrence.weights[j] * (state(k - j) - state(k));
  }
  state(k + 1) = state(k) + step;
}

}  // namespace

template <class Scalar>
Index run_recurrence(Shape<Scalar> shape, Index count, const Scalar* c, const Scalar* dc,
                     const Recurrence& recurrence, Solver solver, History<Scalar>& history,
                     const Outputs<Scalar>& outputs, bool* restarted) {
  const auto depth = static_cast<Index>(recurrence.weights.size());
  const Index size = shape.m * shape.n;
  Point<Scalar> point(shape);
  Rate<Scalar> rate(shape, /*damped=*/solver == Solver::kAuto, recurrence.h, history.angles);
  std::optional<Restart<Scalar>> restart;
  std::vector<Scalar> difference(static_cast<std::size_t>(size));
  Vector<double> step(shape.unknowns());
  const auto state = [&](Index k) { return history.states + k % depth * shape.unknowns(); };

  // What growth is judged against: the start, and the size of C so far.
  double usual_distance = 1;
  double usual_value = 0;
  for (Index row = 0; row < count; ++row, ++history.samples) {
    checkpoint();
    const Index k = history.samples, earlier = std::min(k, recurrence.order);
    const Scalar* sample = c + row * size;
    if (dc == nullptr) backward_difference(sample, earlier, recurrence.tau, difference);
    point.load(sample, dc == nullptr ? difference.data() : dc + row * size,
               recurrence.h / recurrence.tau, state(k));
    history.converged = history.converged || point.distance <= kRestartDistance;
    // A prediction's signs must not depend on its own sample. The start is no prediction.
    if (history.converged && k == 0) point.count_zeros(history.signs);
    point.write(outputs, row, history.signs);
    if (history.converged && k > 0) point.count_zeros(history.signs);

    const double value = point.largest_value * point.unit;
    if (row == 0) usual_distance = std::max(point.distance, 1.0);
    usual_value = std::max({usual_value, point.largest_entry, row == 0 ? value : 0});
    const bool grown = point.distance / kDivergentGrowth > usual_distance ||
                       value / kDivergentGrowth > usual_value;
    if (grown || !point.finite() || !std::isfinite(outputs.residual[row])) return row;

    const bool may_restart = solver == Solver::kAuto && history.converged;
    // The formula resumes only when all the states that it reads come from calm restarts.
    Index& due = history.restarts_due;
    if (may_restart && point.distance > kRestartDistance) due = depth;
    if (due == 0 || !may_restart) {
      rate.evaluate(point, solver, step.data());
      due = may_restart && rate.largest_angle() > kRestartAngle ? depth : 0;
    }
    restarted[row + 1] = due > 0;
    if (due == 0) {
      apply_formula(recurrence, k, history.states, step);
    } else {
      if (!restart) restart.emplace(shape);
      const double angle = restart->advance(point, sample, earlier, recurrence.h, state(k + 1));
      due = angle > kRestartAngle ? depth - 1 : due - 1;
      std::fill_n(history.angles, size, Scalar(0));
    }
  }
  point.load(c + (count - 1) * size, nullptr, 1, state(history.samples));
  point.write(outputs, count, history.signs);
  return count;
}

#define TVSVD_INSTANTIATE(Scalar) template decltype(run_recurrence<Scalar>) run_recurrence<Scalar>;
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::zeroing
