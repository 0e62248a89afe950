// Alone in its file because it is slow to compile.
#include <Eigen/Eigenvalues>

#include "linalg/qz.hpp"

namespace tvsvd::linalg {

bool eigen_qz(Qz<double>& form) {
  const Eigen::RealQZ<Matrix<double>> solver(form.s, form.t);
  if (solver.info() != Eigen::Success) return false;
  // Eigen's convention is a = Q S Z.
  form = {solver.matrixS(), solver.matrixT(), solver.matrixQ(), solver.matrixZ().transpose()};
  return true;
}

}  // namespace tvsvd::linalg
