#include "core/product.hpp"

#include <algorithm>

#include "core/lapack.hpp"

namespace tvsvd {
namespace {

// A sum of products x y. A complex one keeps x Re y and x Im y apart until the end, so the loop
// needs no shuffles and does not care what is conjugated.
template <class Scalar>
struct Sum {
  Scalar whole = 0;

  void add(Scalar x, Scalar y) { whole += x * y; }
  Scalar result(bool /*conjugate_x*/, bool /*conjugate_y*/) const { return whole; }
};

template <class Real>
struct Sum<std::complex<Real>> {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef Real Pair __attribute__((vector_size(2 * sizeof(Real))));
  Pair by_real{};
  Pair by_imag{};

  void add(const std::complex<Real>& x, const std::complex<Real>& y) {
    const Pair parts{x.real(), x.imag()};
    by_real += parts * y.real();
    by_imag += parts * y.imag();
  }
  std::complex<Real> result(bool conjugate_x, bool conjugate_y) const {
    const Real x_sign = conjugate_x ? -1 : 1;
    const Real y_sign = conjugate_y ? -1 : 1;
    return {by_real[0] - x_sign * y_sign * by_imag[1], x_sign * by_real[1] + y_sign * by_imag[0]};
  }
};

}  // namespace

template <class Scalar>
void multiply(const ConstMatrixRef<Scalar>& a, Op op_a, const ConstMatrixRef<Scalar>& b, Op op_b,
              MatrixRef<Scalar> c, Scalar alpha, Scalar beta) {
  const Index depth = op_a == Op::kNone ? a.cols() : a.rows();
  if (c.size() * depth > kLargestLoopProduct) {
    lapack::call<Scalar>("gemm", static_cast<char>(op_a), static_cast<char>(op_b), c.rows(),
                         c.cols(), depth, alpha, a.data(), std::max(a.outerStride(), a.rows()),
                         b.data(), std::max(b.outerStride(), b.rows()), beta, c.data(),
                         std::max(c.outerStride(), c.rows()));
  } else {
    multiply_without_blas(a, op_a, b, op_b, c, alpha, beta);
  }
}

// In 2x2 tiles. At an odd edge the last row or column is computed twice and stored once.
template <class Scalar>
void multiply_without_blas(const ConstMatrixRef<Scalar>& a, Op op_a,
                           const ConstMatrixRef<Scalar>& b, Op op_b, MatrixRef<Scalar> c,
                           Scalar alpha, Scalar beta) {
  const Index depth = op_a == Op::kNone ? a.cols() : a.rows();
  const Index a_row = op_a == Op::kNone ? 1 : a.outerStride();
  const Index a_step = op_a == Op::kNone ? a.outerStride() : 1;
  const Index b_column = op_b == Op::kNone ? b.outerStride() : 1;
  const Index b_step = op_b == Op::kNone ? 1 : b.outerStride();
  const auto store = [&](Index i, Index j, const Sum<Scalar>& sum) {
    const Scalar entry = times(alpha, sum.result(op_a == Op::kAdjoint, op_b == Op::kAdjoint));
    c(i, j) = beta == Scalar(0) ? entry : entry + times(beta, c(i, j));
  };
  for (Index j = 0; j < c.cols(); j += 2) {
    const bool two_columns = j + 1 < c.cols();
    const Scalar* left = b.data() + j * b_column;
    const Scalar* right = two_columns ? left + b_column : left;
    for (Index i = 0; i < c.rows(); i += 2) {
      const bool two_rows = i + 1 < c.rows();
      const Scalar* upper = a.data() + i * a_row;
      const Scalar* lower = two_rows ? upper + a_row : upper;
      Sum<Scalar> upper_left, lower_left, upper_right, lower_right;
      for (Index l = 0; l < depth; ++l) {
        upper_left.add(upper[l * a_step], left[l * b_step]);
        lower_left.add(lower[l * a_step], left[l * b_step]);
        upper_right.add(upper[l * a_step], right[l * b_step]);
        lower_right.add(lower[l * a_step], right[l * b_step]);
      }
      store(i, j, upper_left);
      if (two_rows) store(i + 1, j, lower_left);
      if (two_columns) store(i, j + 1, upper_right);
      if (two_rows && two_columns) store(i + 1, j + 1, lower_right);
    }
  }
}

#define TVSVD_INSTANTIATE(Scalar)                       \
  template decltype(multiply<Scalar>) multiply<Scalar>; \
  template decltype(multiply<Scalar>) multiply_without_blas<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd
