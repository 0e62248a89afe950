// QR factorisation by Eigen's Householder reflections, one column at a time. Up to 48 columns
// Eigen::HouseholderQR does just the same, but it also compiles a blocked form for larger matrices,
// which takes several seconds for each scalar type.
#pragma once

#include <Eigen/Householder>
#include <utility>

#include "core/matrix.hpp"

namespace tvsvd::linalg {

template <class Scalar>
class HouseholderQr {
 public:
  // `tall` is left with R in its upper triangle and the reflections below, and must outlive this.
  explicit HouseholderQr(Matrix<Scalar>& tall) : factors_(tall), coefficients_(tall.cols()) {
    for (Index k = 0; k < tall.cols(); ++k) {
      double diagonal = 0;
      Vector<Scalar>::Map(&tall(k, k), tall.rows() - k)
          .makeHouseholderInPlace(coefficients_(k), diagonal);
      tall(k, k) = diagonal;
      reflect(k, coefficients_(k), tall, k + 1);
    }
  }

  // x <- Q* x, where Q* is the product of the reflections H[n-1] .. H[0].
  void apply_adjoint(Matrix<Scalar>& x) const {
    for (Index k = 0; k < factors_.cols(); ++k) reflect(k, coefficients_(k), x, 0);
  }

  // x <- Q x
  void apply(Matrix<Scalar>& x) const {
    for (Index k = factors_.cols() - 1; k >= 0; --k) reflect(k, conjugate(coefficients_(k)), x, 0);
  }

 private:
  // Column by column, since applyHouseholderOnTheLeft would compile two kinds of product.
  void reflect(Index k, Scalar coefficient, Matrix<Scalar>& x, Index first_column) const {
    const Index length = factors_.rows() - k - 1;
    const auto tail = Vector<Scalar>::Map(&std::as_const(factors_)(k, k) + 1, length);
    for (Index j = first_column; j < x.cols(); ++j) {
      auto below = Vector<Scalar>::Map(&x(k, j) + 1, length);
      const Scalar weight = times(coefficient, x(k, j) + tail.dot(below));
      x(k, j) -= weight;
      below -= tail * weight;
    }
  }

  Matrix<Scalar>& factors_;
  Vector<Scalar> coefficients_;
};

}  // namespace tvsvd::linalg
