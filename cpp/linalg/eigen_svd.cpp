// Alone in its file because it is slow to compile.
#include <Eigen/SVD>

#include "linalg/eigen_limits.hpp"
#include "linalg/eigen_pinv.hpp"

namespace tvsvd::linalg {

// pinv(a) = V S^-1 U*, over the singular values above the cut-off.
template <class Scalar>
void solve_by_eigen_svd(const Matrix<Scalar>& a, double rtol, Matrix<Scalar>& b) {
  constexpr int kOptions =
      int{Eigen::NoQRPreconditioner} | Eigen::ComputeFullU | Eigen::ComputeFullV;
  const Eigen::JacobiSVD<Matrix<Scalar>, kOptions> svd(a);
  const Vector<double>& s = svd.singularValues();
  const Matrix<Scalar>&u = svd.matrixU(), &v = svd.matrixV();
  const Index n = a.rows();
  for (Index side = 0; side < b.cols(); ++side) {
    Scalar x[eigen_limit::kJacobiSvd<Scalar>]{};
    for (Index k = 0; k < n && s(k) > rtol * s(0); ++k) {
      Scalar weight = 0;
      for (Index i = 0; i < n; ++i) weight += times(conjugate(u(i, k)), b(i, side));
      weight /= s(k);
      for (Index i = 0; i < n; ++i) x[i] += times(v(i, k), weight);
    }
    std::copy_n(x, n, &b(0, side));
  }
}

template void solve_by_eigen_svd(const Matrix<double>&, double, Matrix<double>&);
template void solve_by_eigen_svd(const Matrix<Complex>&, double, Matrix<Complex>&);

}  // namespace tvsvd::linalg
