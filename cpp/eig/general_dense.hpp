// Small dense operations on complex matrices, without Eigen's slow-to-compile decompositions.
#pragma once

#include <vector>

#include "core/product.hpp"

namespace tvsvd::eig::general {

using ComplexMatrix = Matrix<Complex>;

// c = a b, resizing c.
template <class Scalar>
void assign_product(const Matrix<Scalar>& a, const Matrix<Scalar>& b, Matrix<Scalar>& c) {
  c.resize(a.rows(), b.cols());
  multiply<Scalar>(a, Op::kNone, b, Op::kNone, c);
}

inline double row_norm(const ComplexMatrix& matrix, Index row) {
  double square = 0;
  for (Index j = 0; j < matrix.cols(); ++j) square += abs2(matrix(row, j));
  return std::sqrt(square);
}

// Scales a column to unit length, and returns the length that it had.
double normalize(Complex* column, Index length);

// Gram-Schmidt, twice. Returns false if the columns are dependent to rounding.
bool orthonormalize(ComplexMatrix& columns);

class Inverter {
 public:
  // Columns that depend on the others are perturbed at rounding level. That makes only their own
  // rows of the inverse, and those of the columns they depend on, huge.
  void invert(const ComplexMatrix& a, ComplexMatrix& inverse);
  // In place, for entries of about unit size. Declines a nearly singular matrix, whose rank partial
  // pivoting need not reveal.
  template <class Scalar>
  bool by_lapack(Matrix<Scalar>& a);

 private:
  void by_complete_pivoting(ComplexMatrix& a);

  Vector<double> row_scales_;
  Vector<Complex> work_;
  std::vector<int> row_pivots_;
  std::vector<int> column_pivots_;
};

}  // namespace tvsvd::eig::general
