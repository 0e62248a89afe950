// A basis that is carried through a noisy tie drifts away from the singular vectors. These partial
// Jacobi rotations turn it after them as far as the data determine, or the residual demands.
#pragma once

#include <algorithm>

#include "core/matrix.hpp"
#include "tracking/follower/trend.hpp"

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

// The cosine and sine of the turn that takes the point (along, across), in the first quadrant,
// towards the axis. It leaves at most `allowed` of across, and less as the point nears the distance
// `edge` at which the cluster ends. With `follows`, it goes part of the way in any case.
inline std::pair<double, double> turn_towards_axis(double along, double across, double allowed,
                                                   double edge, double release, bool follows) {
  const double length = std::sqrt(along * along + across * across);
  allowed *= std::clamp((edge - length) / release, 0.02, 1.0);
  double left = across > 1.05 * allowed ? allowed : across;
  if (follows) left = std::min(left, across * std::max(1 - along / edge, 0.0));
  if (!(left < across)) return {1, 0};
  const double new_along = std::sqrt(length * length - left * left);
  return {(along * new_along + across * left) / length / length,
          (across * new_along - along * left) / length / length};
}

// For the Hermitian matrix [gap / 2, coupling; conj(coupling), -gap / 2] with this noise.
template <class Field>
PlaneRotation<Field> steering_rotation(double gap, Field coupling, double noise, bool follows) {
  const double across = std::sqrt(abs2(coupling));
  const auto [cosine, sine] =
      turn_towards_axis(std::abs(gap) / 2, across, kAllowedCoupling * noise,
                        kClusterGap / 2 * noise, kReleaseWidth / 2 * noise, follows);
  if (sine == 0) return {};
  const double half_cosine = std::sqrt((1 + cosine) / 2);
  return {half_cosine,
          conjugate(coupling) * (std::copysign(sine, gap) / (2 * half_cosine * across))};
}

// Whether the data determine how two curves mix. With sign = -1, the gap is the sum of two values.
inline bool determined(double gap, double sign, Index i, Index j, const Matrix<double>& noise,
                       const std::vector<Trend>& trends) {
  const double square = std::max(abs2(noise(i, i)) + abs2(noise(j, j)), 2 * abs2(noise(i, j)));
  return is_open(gap, trends[i].mean - sign * trends[j].mean,
                 std::max(trends[i].clear, trends[j].clear), std::sqrt(square));
}

inline double unfollowed_share(double gap, double noise, bool follows) {
  return follows ? std::max(1 - std::abs(gap) / (kClusterGap * noise), 0.0) : 1;
}

inline constexpr int kMostSteeringSweeps = 8;

// Rotates the columns of `basis`, and with them the Hermitian b = basis* A basis. Only the first
// `kept` columns matter. Leaves in `held` the share of a turn that each would not have followed.
template <class Field>
void steer(MatrixRef<Field> b, MatrixRef<Field> basis, Index kept, const Matrix<double>& noise,
           const std::vector<Trend>& trends, std::vector<double>& held) {
  held.assign(b.cols(), 0);
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSteeringSweeps; ++sweep) {
    turned = false;
    for (Index i = 0; i < kept; ++i) {
      for (Index j = i + 1; j < b.cols(); ++j) {
        const double gap = std::real(b(i, i)) - std::real(b(j, j));
        const bool follows = sweep == 0 && determined(gap, 1, i, j, noise, trends);
        for (const Index k : {i, j}) {
          if (sweep == 0) held[k] = std::max(held[k], unfollowed_share(gap, noise(i, j), follows));
        }
        const auto rotation = steering_rotation(gap, b(i, j), noise(i, j), follows);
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
