#include "zeroing/structured_rate.hpp"

#include <cmath>
#include <utility>

#include "core/product.hpp"
#include "linalg/structured_rate.hpp"

namespace tvsvd::zeroing {
namespace {

// Radians in a step. No formula follows a faster rotation, and trying would ruin the other vectors
// too.
constexpr double kLargestAngle = 0.2;
// How much a multistep formula magnifies the error of one rough step.
constexpr double kMagnification = 4;

// (I - Q* Q) / 2
template <class Scalar>
void unitarity_correction(const Matrix<Scalar>& q, Matrix<Scalar>& correction) {
  multiply<Scalar>(q, Op::kAdjoint, q, Op::kNone, correction, -0.5);
  for (Index j = 0; j < q.cols(); ++j) correction(j, j) += 0.5;
}

template <class Scalar>
void add_skew(Matrix<Scalar>& generator, Index i, Index j, Scalar entry) {
  generator(i, j) += entry;
  generator(j, i) -= conjugate(entry);
}

}  // namespace

template <class Scalar>
StructuredRate<Scalar>::StructuredRate(Shape<Scalar> shape, double h, Scalar* angles)
    : h_(h),
      value_errors_(shape.values()),
      r_(shape.m, shape.n),
      last_angles_(angles, shape.m, shape.n),
      left_(shape.m, shape.m),
      right_(shape.n, shape.n),
      du_(shape.m, shape.m),
      dv_(shape.n, shape.n) {}

template <class Scalar>
auto StructuredRate<Scalar>::guard(Scalar coupling, double gap, double error, Scalar& last_angle)
    -> Guarded {
  const double width = std::abs(gap);
  if (width <= 2 * error) return {0, std::exchange(last_angle, Scalar(0))};
  // The weight falls to 0 as the gap nears its error, without a jump that would stall Runge-Kutta.
  double weight = width >= 4 * error ? 1 : width / (2 * error) - 1;
  // A sudden rotation by x adds an error of about x (x + usual_angle) times the largest value, and
  // can remove one of about the gap. It must not do more harm than good.
  const double gain = width / (kMagnification * largest_value_);
  const double over_gap = 1 / gap;
  const double angle = std::sqrt(abs2(coupling * (h_ * over_gap)));
  largest_angle_ = std::max(largest_angle_, angle);
  if (angle > kLargestAngle || angle * (angle + usual_angle_) > gain) {
    const double harmless = 2 * gain / (usual_angle_ + std::sqrt(abs2(usual_angle_) + 4 * gain));
    weight *= std::min(harmless, kLargestAngle) / angle;
  }
  // The last rotation makes up the rest, which carries a pair over a sample that lies on its
  // crossing.
  return {weight * over_gap,
          (1 - weight) * std::exchange(last_angle, coupling * (weight * over_gap))};
}

template <class Scalar>
void StructuredRate<Scalar>::add_generators(const Point<Scalar>& point) {
  const auto [m, n] = point.shape;
  const Vector<double>& s = point.s;
  const Index p = s.size();
  largest_value_ = point.largest_value;
  largest_angle_ = 0;
  usual_angle_ = point.relative_drift() * h_;
  for (Index j = 0; j < p; ++j) {
    value_errors_(j) = point.value_error(j);
    for (Index i = 0; i < j; ++i) {
      const double error = value_errors_(i) + value_errors_(j);
      const Scalar mirrored = conjugate(r_(j, i));
      const Guarded together =
          guard((r_(i, j) + mirrored) / 2.0, s(j) - s(i), error, last_angles_(i, j));
      const Guarded apart =
          guard((r_(i, j) - mirrored) / 2.0, s(j) + s(i), error, last_angles_(j, i));
      const auto pair =
          linalg::pair_rate(r_(i, j), r_(j, i), together.reciprocal, apart.reciprocal);
      add_skew(left_, i, j, pair.x + (together.carried + apart.carried));
      add_skew(right_, i, j, pair.y + (together.carried - apart.carried));
    }
    const auto over_value = [&](Scalar coupling, Scalar& last_angle) {
      const Guarded guarded = guard(coupling, s(j), value_errors_(j), last_angle);
      return coupling * guarded.reciprocal + guarded.carried;
    };
    if constexpr (is_complex<Scalar>) {
      const Scalar spin = over_value({0, r_(j, j).imag() / 2}, last_angles_(j, j));
      left_(j, j) += spin;
      right_(j, j) -= spin;
    }
    for (Index i = p; i < m; ++i) add_skew(left_, i, j, over_value(r_(i, j), last_angles_(i, j)));
    for (Index i = p; i < n; ++i) add_skew(right_, j, i, -over_value(r_(j, i), last_angles_(j, i)));
  }
}

template <class Scalar>
void StructuredRate<Scalar>::evaluate(const Point<Scalar>& point, double* rate) {
  const Shape<Scalar> shape = point.shape;
  const auto [m, n] = shape;
  const Index p = shape.values();
  unitarity_correction(point.u, left_);
  unitarity_correction(point.v, right_);
  // R = U* (C + (dC/dt) / theta) V - S + Hu S + S Hv
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < m; ++i) {
      Scalar entry = point.ucv(i, j) - (i == j ? point.s(j) : 0.0) + point.u_drift_v(i, j);
      if (j < p) entry += left_(i, j) * point.s(j);
      if (i < p) entry += point.s(i) * right_(i, j);
      r_(i, j) = entry;
    }
  }
  add_generators(point);
  multiply<Scalar>(point.u, Op::kNone, left_, Op::kNone, du_);
  multiply<Scalar>(point.v, Op::kNone, right_, Op::kNone, dv_);

  for (Index j = 0; j < p; ++j) rate[j] = std::real(r_(j, j));
  store_vectors(shape, du_, dv_, rate);
}

template class StructuredRate<double>;
template class StructuredRate<Complex>;

}  // namespace tvsvd::zeroing
