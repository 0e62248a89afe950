// Chooses between the two ways to pinv(M) w.
#pragma once

#include <optional>

#include "zeroing/pinv_rate.hpp"
#include "zeroing/structured_rate.hpp"

namespace tvsvd::zeroing {

template <class Scalar>
class Rate {
 public:
  Rate(Shape<Scalar> shape, Solver solver, bool damped, double h)
      : solver_(solver), damped_(damped), structured_(shape, h) {}

  // (ds/dt) / theta at a finite point.
  void evaluate(const Point<Scalar>& point, double* rate) {
    if (solver_ == Solver::kPinv || (solver_ == Solver::kAuto && point.distance > kNear)) {
      if (!pinv_) pinv_.emplace(point.shape, damped_);
      pinv_->evaluate(point, rate);
    } else {
      structured_.evaluate(point, rate);
    }
    for (Index j = 0; j < point.s.size(); ++j) rate[j] *= point.unit;
  }

 private:
  Solver solver_;
  bool damped_;
  StructuredRate<Scalar> structured_;
  std::optional<PinvRate<Scalar>> pinv_;  // O(n^4) memory, so made only when needed
};

}  // namespace tvsvd::zeroing
