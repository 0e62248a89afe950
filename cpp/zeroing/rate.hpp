// Chooses between the two ways to pinv(M) w.
#pragma once

#include <optional>

#include "zeroing/pinv_rate.hpp"
#include "zeroing/structured_rate.hpp"

namespace tvsvd::zeroing {

template <class Scalar>
class Rate {
 public:
  // See PinvRate for `damped`, and StructuredRate for `h` and `angles`.
  Rate(Shape<Scalar> shape, bool damped, double h, Scalar* angles)
      : damped_(damped), structured_(shape, h, angles) {}

  // (ds/dt) / theta at a finite point.
  void evaluate(const Point<Scalar>& point, Solver solver, double* rate) {
    if (solver == Solver::kPinv || (solver == Solver::kAuto && point.distance > kNear)) {
      if (!pinv_) pinv_.emplace(point.shape, damped_);
      pinv_->evaluate(point, rate);
    } else {
      structured_.evaluate(point, rate);
    }
    for (Index j = 0; j < point.s.size(); ++j) rate[j] *= point.unit;
  }
  double largest_angle() const { return structured_.largest_angle(); }

 private:
  bool damped_;
  StructuredRate<Scalar> structured_;
  std::optional<PinvRate<Scalar>> pinv_;  // O(n^4) memory, so made only when needed
};

}  // namespace tvsvd::zeroing
