// Alone in its file because it is slow to compile.
#include <Eigen/Eigenvalues>

#include "linalg/dense.hpp"
#include "linalg/eigen_limits.hpp"
#include "linalg/householder_qr.hpp"
#include "linalg/qz.hpp"

namespace tvsvd::linalg {

// No other file may use this type, because of the specialisation below.
using QzMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor,
                               eigen_limit::kQz, eigen_limit::kQz>;

template <class To, class From>
To copy_as(const From& a) {
  To copy(a.rows(), a.cols());
  std::copy_n(a.data(), a.size(), copy.data());
  return copy;
}

}  // namespace tvsvd::linalg

// RealQZ starts with a QR factorisation. Giving it ours spares the compiler Eigen's blocked one,
// which matrices this small never reach.
template <>
class Eigen::HouseholderQR<tvsvd::linalg::QzMatrix> {
 public:
  using Square = tvsvd::linalg::QzMatrix;

  explicit HouseholderQR(const Square& a)
      : r_(tvsvd::linalg::copy_as<MatrixXd>(a)), q_(tvsvd::dense::identity(a.rows())) {
    tvsvd::linalg::HouseholderQr<double>(r_).apply(q_);
  }

  Square matrixQR() const { return tvsvd::linalg::copy_as<Square>(r_); }
  Square householderQ() const { return tvsvd::linalg::copy_as<Square>(q_); }

 private:
  MatrixXd r_, q_;
};

namespace tvsvd::linalg {

bool eigen_qz(Qz<double>& form) {
  using dense::Real;
  const Eigen::RealQZ<QzMatrix> solver(copy_as<QzMatrix>(form.s), copy_as<QzMatrix>(form.t));
  if (solver.info() != Eigen::Success) return false;
  // Eigen's convention is a = Q S Z.
  form = {copy_as<Real>(solver.matrixS()), copy_as<Real>(solver.matrixT()),
          copy_as<Real>(solver.matrixQ()), dense::transposed(copy_as<Real>(solver.matrixZ()))};
  return true;
}

}  // namespace tvsvd::linalg
