#include "core/product.hpp"

#include <algorithm>

#include "core/lapack.hpp"

namespace tvsvd {
namespace {

template <bool kConjugateA, bool kConjugateB, class Scalar>
void multiply_by_loops(const ConstMatrixRef<Scalar>& a, Op op_a, const ConstMatrixRef<Scalar>& b,
                       Op op_b, MatrixRef<Scalar>& c, Scalar alpha, Scalar beta, Index depth) {
  const Index a_row = op_a == Op::kNone ? 1 : a.outerStride();
  const Index a_step = op_a == Op::kNone ? a.outerStride() : 1;
  const Index b_column = op_b == Op::kNone ? b.outerStride() : 1;
  const Index b_step = op_b == Op::kNone ? 1 : b.outerStride();
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index i = 0; i < c.rows(); ++i) {
      Scalar sum(0);
      for (Index l = 0; l < depth; ++l) {
        const Scalar x = a.data()[i * a_row + l * a_step];
        const Scalar y = b.data()[j * b_column + l * b_step];
        sum += times(kConjugateA ? conjugate(x) : x, kConjugateB ? conjugate(y) : y);
      }
      sum = times(alpha, sum);
      c(i, j) = beta == Scalar(0) ? sum : sum + times(beta, c(i, j));
    }
  }
}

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

template <class Scalar>
void multiply_without_blas(const ConstMatrixRef<Scalar>& a, Op op_a,
                           const ConstMatrixRef<Scalar>& b, Op op_b, MatrixRef<Scalar> c,
                           Scalar alpha, Scalar beta) {
  const Index depth = op_a == Op::kNone ? a.cols() : a.rows();
  constexpr bool kComplex = is_complex<Scalar>;
  const auto loops = op_a == Op::kAdjoint
                         ? (op_b == Op::kAdjoint ? multiply_by_loops<kComplex, kComplex, Scalar>
                                                 : multiply_by_loops<kComplex, false, Scalar>)
                         : (op_b == Op::kAdjoint ? multiply_by_loops<false, kComplex, Scalar>
                                                 : multiply_by_loops<false, false, Scalar>);
  loops(a, op_a, b, op_b, c, alpha, beta, depth);
}

#define TVSVD_INSTANTIATE(Scalar)                       \
  template decltype(multiply<Scalar>) multiply<Scalar>; \
  template decltype(multiply<Scalar>) multiply_without_blas<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)

}  // namespace tvsvd
