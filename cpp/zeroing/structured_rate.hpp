// pinv(M) w in O(n^3), exact at a solution and good near one.
#pragma once

#include "zeroing/point.hpp"

namespace tvsvd::zeroing {

// Each call of evaluate() is taken to be the step after the one before.
template <class Scalar>
class StructuredRate {
 public:
  // h is theta times the step that the rate will be used for, or zero if that adapts itself.
  // `angles` has m n entries that start at zero, and keeps each step's rotations for the next.
  StructuredRate(Shape<Scalar> shape, double h, Scalar* angles);
  // The rate over theta, with S in the point's unit.
  void evaluate(const Point<Scalar>& point, double* rate);
  // The radians in a step that the last rate asked of any pair whose values can be told apart.
  double largest_angle() const { return largest_angle_; }

 private:
  // The rotation of two vectors is coupling / gap, which near a crossing is noise over noise. It is
  // taken as coupling * reciprocal + carried.
  struct Guarded {
    double reciprocal;
    Scalar carried;
  };
  Guarded guard(Scalar coupling, double gap, double error, Scalar& last_angle);
  void add_generators(const Point<Scalar>& point);

  double h_;
  double largest_value_ = 0;
  double usual_angle_ = 0;  // radians in a step
  double largest_angle_ = 0;
  Vector<double> value_errors_;
  Matrix<Scalar> r_;
  Eigen::Map<Matrix<Scalar>> last_angles_;  // the weighted part of each rotation in the step before
  Matrix<Scalar> left_, right_;             // Hu, then X + Hu; Hv, then Y + Hv
  Matrix<Scalar> du_, dv_;
};

}  // namespace tvsvd::zeroing
