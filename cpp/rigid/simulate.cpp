#include "rigid/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/job.hpp"
#include "core/parallel.hpp"
#include "rigid/motion.hpp"

namespace tvsvd::rigid {
namespace {

// Only rounding limits the accuracy, and unstable motion amplifies it. A second run with other
// steps and a perturbed start rounds differently, so the difference of the two measures that error.
constexpr double kCheckStepFactor = 0.87;
constexpr Index kTimesChecked = 64;
// The two errors may happen to be alike.
constexpr double kErrorMargin = 4;
constexpr Index kTimesBetweenCheckpoints = 4096;
// Enough to be worth a thread, when bodies have few times each.
constexpr Index kBodiesInItem = 16;

double simulate_body(const Gyrostat& body, const Eigen::Vector3d& torque, const double* times,
                     Index time_count, const Observations& out, Index first_place) {
  const EulerCoefficients equations = body.equations(torque);
  const double span = times[time_count - 1];
  Motion motion(equations, body.start(), span, 1);
  Motion check(equations, body.perturbed_start(), span, kCheckStepFactor);
  const Index stride = ceil_div(time_count, kTimesChecked);
  double speed = 0, fastest = 0, velocity_error = 0, attitude_error = 0;
  for (Index k = 0; k < time_count; ++k) {
    if ((k + 1) % kTimesBetweenCheckpoints == 0) checkpoint();
    const State state = motion.at(times[k]);
    body.observe(state, out, first_place + k);
    if ((time_count - 1 - k) % stride != 0) continue;
    const State other = check.at(times[k]);
    const Eigen::Vector3d velocity = velocity_of(state);
    speed = std::max(speed, velocity.lpNorm<Eigen::Infinity>());
    fastest = std::max(fastest, frequency(equations, state));
    velocity_error =
        std::max(velocity_error, (velocity - velocity_of(other)).lpNorm<Eigen::Infinity>());
    attitude_error =
        std::max(attitude_error, 2 * (turn_of(state) * turn_of(other).conjugate()).vec().norm());
  }
  // Both runs share the rounding of the coefficients, which changes the frequency.
  const double shared = std::numeric_limits<double>::epsilon() * (1 + fastest * std::abs(span));
  return kErrorMargin * std::max({shared, attitude_error, speed > 0 ? velocity_error / speed : 0});
}

}  // namespace

void simulate(const Gyrostats& bodies, const double* torque, const double* times, Index time_count,
              int workers, const Observations& out, double* error) {
  const Index group = std::clamp<Index>(bodies.count / (4 * Index{workers}), 1, kBodiesInItem);
  parallel_for(ceil_div(bodies.count, group), workers, [&](Index item, int) {
    for (Index b = item * group; b < std::min((item + 1) * group, bodies.count); ++b) {
      error[b] = simulate_body(Gyrostat(bodies, b), Eigen::Vector3d(torque + 3 * b), times,
                               time_count, out, b * time_count);
      checkpoint();
    }
  });
}

}  // namespace tvsvd::rigid
