// A basis that is carried through a noisy tie drifts away from the singular vectors. These partial
// Jacobi rotations turn it back no further than the noise demands. Matrices are in units of noise.
#pragma once

#include <algorithm>

#include "core/matrix.hpp"
#include "tracking/thresholds.hpp"

namespace tvsvd::tracking {

// x becomes cosine x + sine y, and y becomes cosine y - conj(sine) x.
template <class Field>
struct PlaneRotation {
  double cosine = 1;
  Field sine = 0;

  bool turns() const { return sine != Field(0); }

  void apply(Field* x, Field* y, Index length, Index stride = 1) const {
    for (Index i = 0; i < length * stride; i += stride) {
      const Field first = x[i];
      x[i] = cosine * first + times(sine, y[i]);
      y[i] = cosine * y[i] - times(conjugate(sine), first);
    }
  }
  // To rows i and j of a matrix that has this rotation's adjoint on its left.
  void apply_to_rows(MatrixRef<Field>& b, Index i, Index j) const {
    PlaneRotation{cosine, conjugate(sine)}.apply(&b(i, 0), &b(j, 0), b.cols(), b.outerStride());
  }
};

// The share of the allowance that is left at `level`, in a cluster that ends at `end`.
inline double release(double level, double end) {
  return std::clamp((end - level) / kReleaseWidth, 0.02, 1.0);
}

// The cosine and sine of the least turn that takes the point (along, across), in the first
// quadrant, to across = allowed. It is no turn unless the point is clearly beyond that.
inline std::pair<double, double> least_turn(double along, double across, double allowed) {
  if (across <= 1.05 * allowed) return {1, 0};
  const double square = along * along + across * across;
  const double new_along = std::sqrt(square - allowed * allowed);
  return {(along * new_along + across * allowed) / square,
          (across * new_along - along * allowed) / square};
}

// For the Hermitian matrix [first, coupling; conj(coupling), second].
template <class Field>
PlaneRotation<Field> steering_rotation(double first, double second, Field coupling) {
  const double half_gap = (first - second) / 2;
  const double across = std::sqrt(abs2(coupling));
  const double gap = 2 * std::sqrt(half_gap * half_gap + across * across);
  const auto [cosine, sine] =
      least_turn(std::abs(half_gap), across, kAllowedCoupling * release(gap, kClusterGap));
  if (sine == 0) return {};
  const double half_cosine = std::sqrt((1 + cosine) / 2);
  return {half_cosine,
          conjugate(coupling) * (std::copysign(sine, half_gap) / (2 * half_cosine * across))};
}

inline constexpr int kMostSteeringSweeps = 8;

// Rotates the columns of `basis`, and with them the Hermitian b = basis* A basis. Only the first
// `kept` columns matter.
template <class Field>
void steer(MatrixRef<Field> b, MatrixRef<Field> basis, Index kept) {
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSteeringSweeps; ++sweep) {
    turned = false;
    for (Index i = 0; i < kept; ++i) {
      for (Index j = i + 1; j < b.cols(); ++j) {
        const auto rotation = steering_rotation(std::real(b(i, i)), std::real(b(j, j)), b(i, j));
        if (!rotation.turns()) continue;
        turned = true;
        rotation.apply(&basis(0, i), &basis(0, j), basis.rows());
        rotation.apply(&b(0, i), &b(0, j), b.rows());
        rotation.apply_to_rows(b, i, j);
      }
    }
  }
}

}  // namespace tvsvd::tracking
