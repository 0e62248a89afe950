#include "linalg/t_sylvester.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "core/product.hpp"
#include "linalg/dense.hpp"
#include "linalg/qz.hpp"
#include "linalg/transpose.hpp"
#include "linalg/triangular_t_sylvester.hpp"

namespace tvsvd::linalg {
namespace {

template <class Scalar>
constexpr Index kParts = is_complex<Scalar> ? 2 : 1;

template <class Scalar>
double largest(const Matrix<Scalar>& a) {
  return dense::largest(reinterpret_cast<const double*>(a.data()), kParts<Scalar> * a.size());
}

template <class Scalar>
double frobenius(const Matrix<Scalar>& a) {
  const auto* parts = reinterpret_cast<const double*>(a.data());
  return std::sqrt(dense::sum_of_squares(parts, kParts<Scalar> * a.size()));
}

template <class Scalar>
void scale(Matrix<Scalar>& a, int exponent) {
  dense::scale(reinterpret_cast<double*>(a.data()), kParts<Scalar> * a.size(), exponent);
}

}  // namespace

template <class Scalar>
TSylvester<Scalar>::TSylvester(Matrix<Scalar> a, const Matrix<Scalar>& b, bool conjugate)
    : conjugate_(conjugate && is_complex<Scalar>) {
  Matrix<Scalar> b_star(b.rows(), b.rows());
  transpose(b.data(), b.rows(), b.rows(), b.rows(), b_star.data(), conjugate_);
  // QZ sees each matrix at unit scale; the triangular factors then share one scale.
  const int a_exponent = dense::exponent_of(largest(a));
  const int b_exponent = dense::exponent_of(largest(b_star));
  exponent_ = dense::exponent_of(std::max(largest(a), largest(b_star)));
  scale(a, -a_exponent);
  scale(b_star, -b_exponent);
  Qz<Scalar> form = qz(a, b_star);
  r_ = std::move(form.s), t_ = std::move(form.t), q_ = std::move(form.q), z_ = std::move(form.z);
  scale(r_, a_exponent - exponent_);
  scale(t_, b_exponent - exponent_);
  right_ = q_;
  for (Index i = 0; !conjugate_ && i < q_.size(); ++i) right_(i) = tvsvd::conjugate(q_(i));
  unique_ = well_conditioned();
}

// Pivots miss a defective eigenvalue, which rounding moves a long way. The growth of a random
// right-hand side does not: it is about 1/n of the inverse's norm.
template <class Scalar>
bool TSylvester<Scalar>::well_conditioned() const {
  const Index n = r_.rows();
  Matrix<Scalar> w(n, n);
  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): results must repeat.
  auto* parts = reinterpret_cast<double*>(w.data());
  for (Index i = 0; i < kParts<Scalar> * w.size(); ++i) {
    parts[i] = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
  }
  const double before = frobenius(w);
  const double noise = 8 * dense::kEps * (frobenius(r_) + frobenius(t_));
  const double smallest_pivot = solve_triangular_t_sylvester(r_, t_, conjugate_, w);
  return smallest_pivot > noise && frobenius(w) * static_cast<double>(n) * noise < before;
}

template <class Scalar>
Matrix<Scalar> TSylvester<Scalar>::solve(Matrix<Scalar> c) const {
  const int exponent = dense::exponent_of(largest(c));
  scale(c, -exponent);
  Matrix<Scalar> half(c.rows(), c.cols());
  multiply<Scalar>(q_, Op::kAdjoint, c, Op::kNone, half);
  multiply<Scalar>(half, Op::kNone, right_, Op::kNone, c);
  solve_triangular_t_sylvester(r_, t_, conjugate_, c);
  multiply<Scalar>(z_, Op::kNone, c, Op::kNone, half);
  multiply<Scalar>(half, Op::kNone, right_, Op::kAdjoint, c);
  scale(c, exponent - exponent_);
  return c;
}

template class TSylvester<double>;
template class TSylvester<Complex>;

}  // namespace tvsvd::linalg
