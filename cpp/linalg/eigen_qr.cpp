#include "linalg/eigen_limits.hpp"
#include "linalg/eigen_pinv.hpp"
#include "linalg/householder_qr.hpp"

namespace tvsvd::linalg {
namespace {

// y <- R^-1 y, with the leading block of R that has this size. Eigen's triangular solves would each
// compile a blocked matrix-vector product.
template <class Scalar>
void back_substitute(const Matrix<Scalar>& r, const Scalar* reciprocals, Index size, Scalar* y) {
  for (Index j = size - 1; j >= 0; --j) {
    y[j] = times(y[j], reciprocals[j]);
    Vector<Scalar>::Map(y, j) -= Vector<Scalar>::Map(&r(0, j), j) * y[j];
  }
}

// y <- R*^-1 y
template <class Scalar>
void forward_substitute(const Matrix<Scalar>& r, const Scalar* reciprocals, Scalar* y) {
  for (Index j = 0; j < r.cols(); ++j) {
    const Scalar known = Vector<Scalar>::Map(&r(0, j), j).dot(Vector<Scalar>::Map(y, j));
    y[j] = times(y[j] - known, conjugate(reciprocals[j]));
  }
}

}  // namespace

// If a = Q R, then pinv(a) = pinv(R) Q*. If a* = Q R, then pinv(a) = Q pinv(R*).
template <class Scalar>
bool solve_by_eigen_qr(Matrix<Scalar>& tall, bool adjoint, double rtol, Matrix<Scalar>& x) {
  const Index m = tall.rows(), n = tall.cols();
  const HouseholderQr<Scalar> qr(tall);

  // Column j of the inverse of R involves only its leading block.
  Vector<Scalar> reciprocals(n), column(n);
  double squares = 0, inverse_squares = 0;
  for (Index j = 0; j < n; ++j) {
    reciprocals(j) = 1 / std::real(tall(j, j));
    for (Index i = 0; i <= j; ++i) column(i) = i == j ? 1 : 0;
    back_substitute(tall, reciprocals.data(), j + 1, column.data());
    for (Index i = 0; i <= j; ++i) squares += abs2(tall(i, j)), inverse_squares += abs2(column(i));
  }
  const bool full_rank = surely_full_rank(std::sqrt(squares), std::sqrt(inverse_squares), rtol);
  // Eigen drops entries whose squares underflow, which a cut-off below rounding would keep.
  if (!full_rank && (n > eigen_limit::kJacobiSvd<Scalar> || rtol < epsilon<double>)) return false;

  if (!adjoint) qr.apply_adjoint(x);
  if (full_rank) {
    for (Index side = 0; side < x.cols(); ++side) {
      if (adjoint) {
        forward_substitute(tall, reciprocals.data(), &x(0, side));
      } else {
        back_substitute(tall, reciprocals.data(), n, &x(0, side));
      }
    }
  } else {
    Matrix<Scalar> triangle(n, n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        const Scalar entry = i <= j ? tall(i, j) : 0;
        (adjoint ? triangle(j, i) : triangle(i, j)) = adjoint ? conjugate(entry) : entry;
      }
    }
    solve_by_eigen_svd(triangle, rtol, x);
  }
  if (adjoint) {
    for (Index side = 0; side < x.cols(); ++side) std::fill_n(&x(0, side) + n, m - n, Scalar(0));
    qr.apply(x);
  }
  return true;
}

template bool solve_by_eigen_qr(Matrix<double>&, bool, double, Matrix<double>&);
template bool solve_by_eigen_qr(Matrix<Complex>&, bool, double, Matrix<Complex>&);

}  // namespace tvsvd::linalg
