// The matrix products of a Newton step, on real BLAS. A complex product takes three real ones in
// place of four (the 3M method; Higham, SIAM J. Matrix Anal. Appl. 13, 1992). Its error is small
// against the norms of the columns, which is all that the step needs.
#pragma once

#include "core/product.hpp"

namespace tvsvd::svd {

template <class Scalar>
class RealProducts {
 public:
  using Real = RealOf<Scalar>;
  using Single = std::conditional_t<is_complex<Scalar>, std::complex<float>, float>;
  using Map = Eigen::Map<Matrix<Scalar>>;

  // For left operands of up to rows x columns, and square right ones.
  RealProducts(Index rows, Index columns);

  // out = op(a) v, where op does not conjugate.
  void image(const Eigen::Map<const Matrix<Scalar>>& a, Op op, const Map& v, Map& out);
  // The upper triangle of x* x.
  void gram(const Map& x, Matrix<Scalar>& out);
  // x += x correction. A correction is so small that single precision carries it, at half the cost.
  void correct(Map& x, const Matrix<Single>& correction);

 private:
  Index rows_;
  Index columns_;
  Vector<Real> scratch_;
  Vector<float> single_scratch_;
};

}  // namespace tvsvd::svd
