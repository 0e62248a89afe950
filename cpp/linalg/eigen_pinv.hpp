// pinv(a) b by Eigen's decompositions. Scalar is double or Complex.
#pragma once

#include "core/matrix.hpp"

namespace tvsvd::linalg {

// Whether R is sure to have no singular value at or under rtol times its largest. The product of
// these Frobenius norms bounds its condition number from above, and the 2 covers their rounding.
inline bool surely_full_rank(double norm, double inverse_norm, double rtol) {
  return 2 * norm * inverse_norm * std::max(rtol, epsilon<double>) < 1;
}

// `tall` holds a, or its adjoint if `adjoint`, and is overwritten. x has as many rows as `tall`.
// Its top holds b, and then the answer. False if the rank is in question and is better left to
// LAPACK.
template <class Scalar>
bool solve_by_eigen_qr(Matrix<Scalar>& tall, bool adjoint, double rtol, Matrix<Scalar>& x);

// b <- pinv(a) b in the top rows of b, for a square a of order at most eigen_limit::kJacobiSvd.
template <class Scalar>
void solve_by_eigen_svd(const Matrix<Scalar>& a, double rtol, Matrix<Scalar>& b);

}  // namespace tvsvd::linalg
