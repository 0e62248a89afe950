#include "zeroing/structured_rate.hpp"

#include <cmath>
#include <utility>

#include "core/product.hpp"
#include "linalg/structured_rate.hpp"

namespace tvsvd::zeroing {
namespace {

// Radians in a step. No formula follows a faster turn, and trying would ruin the other vectors too.
constexpr double kLargestTurn = 0.2;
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
StructuredRate<Scalar>::StructuredRate(Shape<Scalar> shape, double h)
    : h_(h),
      doubts_(shape.values()),
      r_(shape.m, shape.n),
      last_turns_(Matrix<Scalar>::Zero(shape.m, shape.n)),
      left_(shape.m, shape.m),
      right_(shape.n, shape.n),
      du_(shape.m, shape.m),
      dv_(shape.n, shape.n) {}

template <class Scalar>
auto StructuredRate<Scalar>::guard(Scalar pull, double gap, double doubt, Scalar& last_turn) const
    -> Guarded {
  const double size = std::abs(gap);
  if (size <= 2 * doubt) return {0, std::exchange(last_turn, Scalar(0))};
  // Trust fades as the gap sinks into its own doubt, without a jump that would stall Runge-Kutta.
  double trust = size >= 4 * doubt ? 1 : size / (2 * doubt) - 1;
  // A sudden turn by x adds an error of about x (x + usual_turn) times the largest value, and can
  // mend one of about the gap. It must not do more harm than good.
  const double gain = size / (kMagnification * largest_value_);
  const double over_gap = 1 / gap;
  const double turn = std::sqrt(abs2(pull * (h_ * over_gap)));
  if (turn > kLargestTurn || turn * (turn + usual_turn_) > gain) {
    const double harmless = 2 * gain / (usual_turn_ + std::sqrt(abs2(usual_turn_) + 4 * gain));
    trust *= std::min(harmless, kLargestTurn) / turn;
  }
  // The last turn makes up the rest, which carries a pair over a sample that lies on its crossing.
  return {trust * over_gap, (1 - trust) * std::exchange(last_turn, pull * (trust * over_gap))};
}

template <class Scalar>
void StructuredRate<Scalar>::add_generators(const Point<Scalar>& point) {
  const auto [m, n] = point.shape;
  const Vector<double>& s = point.s;
  const Index p = s.size();
  largest_value_ = point.largest_value;
  usual_turn_ = point.relative_drift() * h_;
  for (Index j = 0; j < p; ++j) {
    doubts_(j) = point.doubt(j);
    for (Index i = 0; i < j; ++i) {
      const double doubt = doubts_(i) + doubts_(j);
      const Scalar mirrored = conjugate(r_(j, i));
      const Guarded together =
          guard((r_(i, j) + mirrored) / 2.0, s(j) - s(i), doubt, last_turns_(i, j));
      const Guarded apart =
          guard((r_(i, j) - mirrored) / 2.0, s(j) + s(i), doubt, last_turns_(j, i));
      const auto pair =
          linalg::pair_rate(r_(i, j), r_(j, i), together.reciprocal, apart.reciprocal);
      add_skew(left_, i, j, pair.x + (together.carried + apart.carried));
      add_skew(right_, i, j, pair.y + (together.carried - apart.carried));
    }
    const auto over_value = [&](Scalar pull, Scalar& last_turn) {
      const Guarded guarded = guard(pull, s(j), doubts_(j), last_turn);
      return pull * guarded.reciprocal + guarded.carried;
    };
    if constexpr (is_complex<Scalar>) {
      const Scalar spin = over_value({0, r_(j, j).imag() / 2}, last_turns_(j, j));
      left_(j, j) += spin;
      right_(j, j) -= spin;
    }
    for (Index i = p; i < m; ++i) add_skew(left_, i, j, over_value(r_(i, j), last_turns_(i, j)));
    for (Index i = p; i < n; ++i) add_skew(right_, j, i, -over_value(r_(j, i), last_turns_(j, i)));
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
  for (Index i = 0; i < m * m; ++i) store(du_(i), rate + shape.u_start(), m * m, i);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) store(dv_(i, j), rate + shape.v_start(), n * n, i * n + j);
  }
}

template class StructuredRate<double>;
template class StructuredRate<Complex>;

}  // namespace tvsvd::zeroing
