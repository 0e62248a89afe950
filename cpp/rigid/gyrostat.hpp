// A rigid body that may carry wheels of constant momentum, and how its state looks to the caller.
#pragma once

#include <Eigen/Geometry>

#include "core/types.hpp"
#include "rigid/series.hpp"

namespace tvsvd::rigid {

// Row-major arrays with one leading entry for each body. Vectors are in the caller's body frame.
struct Gyrostats {
  Index count;
  const double* moments;     // (3): principal
  const double* axes;        // (3, 3): a rotation whose columns are the principal axes
  const double* velocity;    // (3): at the start
  const double* quaternion;  // (4): the attitude at the start, with the scalar first
  const double* rotor;       // (3)
};

// Where states are reported: row-major arrays with one leading entry for each state.
struct Observations {
  double* attitude;  // (3, 3)
  double* velocity;  // (3)
  double* momentum;  // (3)
  double* energy;
};

inline Eigen::Vector3d velocity_of(const State& state) { return Eigen::Vector3d(state.data()); }
inline Eigen::Quaterniond turn_of(const State& state) { return Eigen::Quaterniond(&state[4]); }
State state_of(const Eigen::Vector3d& velocity, const Eigen::Quaterniond& turn);

// Its states are in principal axes, and their quaternion is the turn since the start.
class Gyrostat {
 public:
  Gyrostat(const Gyrostats& bodies, Index body);

  const State& start() const { return start_; }
  // The start, moved by as much as rounding can have moved it or the coefficients.
  State perturbed_start() const;
  // The equations under a torque given in the caller's frame.
  EulerCoefficients equations(const Eigen::Vector3d& torque) const;
  // The state's quaternion may have any length.
  void observe(const State& state, const Observations& out, Index place) const;

 private:
  Eigen::Vector3d moments_;
  Eigen::Matrix3d axes_;
  Eigen::Quaterniond attitude_;
  EulerCoefficients free_;
  State start_;
};

// The time derivative of a state.
State derivative(const EulerCoefficients& equations, const State& state);

// How fast a state changes, in radians for each unit of time: by turning, nutating or accelerating.
double frequency(const EulerCoefficients& equations, const State& state);

}  // namespace tvsvd::rigid
