#include "rigid/gyrostat.hpp"

#include <algorithm>
#include <cmath>

namespace tvsvd::rigid {

using Eigen::Quaterniond;
using Eigen::Vector3d;
using RowMajor3d = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

State state_of(const Vector3d& velocity, const Quaterniond& turn) {
  return {velocity[0], velocity[1], velocity[2], 0, turn.x(), turn.y(), turn.z(), turn.w()};
}

Gyrostat::Gyrostat(const Gyrostats& bodies, Index body)
    : moments_(bodies.moments + 3 * body),
      axes_(RowMajor3d(bodies.axes + 9 * body)),
      attitude_(bodies.quaternion[4 * body], Vector3d(bodies.quaternion + 4 * body + 1)),
      start_(state_of(axes_.transpose() * Vector3d(bodies.velocity + 3 * body),
                      Quaterniond::Identity())) {
  const Vector3d rotor = axes_.transpose() * Vector3d(bodies.rotor + 3 * body);
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    free_.euler[i] = (moments_[j] - moments_[k]) / moments_[i];
    free_.rotor_j[i] = rotor[j] / moments_[i];
    free_.rotor_k[i] = rotor[k] / moments_[i];
  }
}

// Opposite changes in the first and last components move the start across the separatrix.
State Gyrostat::perturbed_start() const {
  // A change of axes rounds each component by a share of the others.
  const bool exact_axes = std::count(axes_.data(), axes_.data() + 9, 0.0) == 6;
  const double speed = velocity_of(start_).lpNorm<Eigen::Infinity>();
  State state = start_;
  state[0] += epsilon<double> * (exact_axes ? state[0] : std::copysign(speed, state[0]));
  state[2] -= epsilon<double> * (exact_axes ? state[2] : std::copysign(speed, state[2]));
  return state;
}

EulerCoefficients Gyrostat::equations(const Vector3d& torque) const {
  EulerCoefficients driven = free_;
  Vector3d::Map(driven.acceleration.data()) = (axes_.transpose() * torque).cwiseQuotient(moments_);
  return driven;
}

void Gyrostat::observe(const State& state, const Observations& out, Index place) const {
  const Vector3d velocity = velocity_of(state), momentum = moments_.cwiseProduct(velocity);
  const Quaterniond turn(state[7], axes_ * turn_of(state).vec());
  // Dividing R - I by the squared length rounds less than normalising the quaternion would.
  const Quaterniond whole = attitude_ * turn;
  const Eigen::Matrix3d scaled = whole.toRotationMatrix();
  const double squared = whole.squaredNorm();
  for (Index i = 0; i < 3; ++i) {
    for (Index j = 0; j < 3; ++j) {
      const double one = i == j ? 1 : 0;
      out.attitude[9 * place + 3 * i + j] = one + (scaled(i, j) - one) / squared;
    }
  }
  Vector3d::Map(out.velocity + 3 * place) = axes_ * velocity;
  Vector3d::Map(out.momentum + 3 * place) = axes_ * momentum;
  out.energy[place] = velocity.dot(momentum) / 2;
}

State derivative(const EulerCoefficients& equations, const State& state) {
  Vector3d acceleration;
  for (int i = 0; i < 3; ++i) {
    const double w_j = state[(i + 1) % 3], w_k = state[(i + 2) % 3];
    acceleration[i] = equations.euler[i] * w_j * w_k +
                      (equations.rotor_j[i] * w_k - equations.rotor_k[i] * w_j) +
                      equations.acceleration[i];
  }
  return state_of(acceleration, turn_of(state) * Quaterniond(0, velocity_of(state) / 2));
}

double frequency(const EulerCoefficients& equations, const State& state) {
  // The Jacobian has a zero diagonal, so its eigenvalues are about the roots of J_ij J_ji.
  Vector3d by_j, by_k;
  for (int i = 0; i < 3; ++i) {
    by_j[i] = std::abs(equations.euler[i] * state[(i + 2) % 3] - equations.rotor_k[i]);
    by_k[i] = std::abs(equations.euler[i] * state[(i + 1) % 3] + equations.rotor_j[i]);
  }
  // Roots come before products, which could overflow.
  const Vector3d pairs =
      by_j.cwiseSqrt().cwiseProduct(Vector3d(by_k[1], by_k[2], by_k[0]).cwiseSqrt());
  const double acceleration = Vector3d(equations.acceleration.data()).lpNorm<Eigen::Infinity>();
  return std::max(
      {velocity_of(state).lpNorm<Eigen::Infinity>(), pairs.maxCoeff(), std::sqrt(acceleration)});
}

}  // namespace tvsvd::rigid
