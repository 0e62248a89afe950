// The generalized Schur form of a pair of matrices.
#pragma once

#include "core/matrix.hpp"

namespace tvsvd::linalg {

// a = q s z^H and b = q t z^H with q, z unitary and s, t upper triangular, except that a real s
// has 2x2 blocks on its diagonal.
template <class Scalar>
struct Qz {
  Matrix<Scalar> s, t, q, z;
};

// The entries of a and b are at most 1 in size.
Qz<double> qz(const Matrix<double>& a, const Matrix<double>& b);
Qz<Complex> qz(const Matrix<Complex>& a, const Matrix<Complex>& b);

// Eigen's RealQZ, which needs the guards in qz(). False if it gave up.
bool eigen_qz(Qz<double>& form);

}  // namespace tvsvd::linalg
