#include "svd/basis.hpp"

namespace tvsvd::svd {

Index pivot_of(const Vector<double>& squares) {
  constexpr double kNearly = 0.382;  // No simple fraction.
  const double enough = kNearly * squares.maxCoeff();
  Index pivot = 0;
  while (pivot + 1 < squares.size() && squares[pivot] < enough) ++pivot;
  return pivot;
}

template <class Field>
void BasisTools<Field>::product(const ConstMatrixRef<Field>& a, Op op,
                                const ConstMatrixRef<Field>& b, const MatrixRef<Field>& c,
                                Field alpha, Field beta) const {
  (use_blas_ ? multiply<Field> : multiply_without_blas<Field>)(a, op, b, Op::kNone, c, alpha, beta);
}

template <class Field>
Eigen::Map<Matrix<Field>> BasisTools<Field>::scratch(int which, Index rows, Index columns) {
  if (scratch_[which].size() < rows * columns) scratch_[which].resize(rows * columns);
  return {scratch_[which].data(), rows, columns};
}

template <class Field>
void BasisTools<Field>::project_out(const ConstMatrixRef<Field>& fixed,
                                    const MatrixRef<Field>& moving) {
  if (fixed.cols() == 0) return;
  auto parts = scratch(0, fixed.cols(), moving.cols());
  product(fixed, Op::kAdjoint, moving, parts);
  product(fixed, Op::kNone, parts, moving, -1, 1);
}

// Newton-Schulz: Y <- Y (3 I - Y* Y) / 2 tends to the polar factor of Y.
template <class Field>
void BasisTools<Field>::transport(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> moving) {
  constexpr int kMostIterations = 9;  // Enough for singular values down to 0.2.
  const Index count = moving.cols();
  auto defect = scratch(1, count, count);
  auto before = scratch(2, moving.rows(), count);
  project_out(fixed, moving);
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    product(moving, Op::kAdjoint, moving, defect);
    for (Index j = 0; j < count; ++j) defect(j, j) -= 1;
    const double size = defect.squaredNorm();
    before = moving;
    product(before, Op::kNone, defect, moving, -0.5, 1);
    if (size < epsilon<double>) return;
    // Stretching a short column also stretches what rounding left of `fixed` in it.
    if (size > 0.1) project_out(fixed, moving);
  }
  complete(fixed, moving);
}

template <class Field>
void BasisTools<Field>::complete(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> columns) {
  constexpr double kVanished = 1e-4;
  // What is left of each unit vector, squared.
  squares_.setOnes(columns.rows());
  for (Index j = 0; j < fixed.cols(); ++j) squares_ -= fixed.col(j).cwiseAbs2();
  for (Index j = 0; j < columns.cols(); ++j) {
    const auto purge = [&] {
      project_out(fixed, columns.middleCols(j, 1));
      project_out(columns.leftCols(j), columns.middleCols(j, 1));
      return columns.col(j).squaredNorm();
    };
    if (purge() < kVanished) {
      columns.col(j).setZero();
      columns(pivot_of(squares_), j) = 1;
      purge();
    }
    columns.col(j) *= 1 / std::sqrt(purge());
    squares_ -= columns.col(j).cwiseAbs2();
  }
}

template <class Field>
void BasisTools<Field>::canonical(const ConstMatrixRef<Field>& columns,
                                  MatrixRef<Field> coefficients) {
  // Column i of `rest` is what is left of unit vector i's projection on the span.
  auto rest = scratch(1, columns.cols(), columns.rows());
  rest = columns.adjoint();
  squares_.resize(rest.cols());
  for (Index j = 0; j < coefficients.cols(); ++j) {
    for (Index i = 0; i < rest.cols(); ++i) squares_[i] = rest.col(i).squaredNorm();
    coefficients.col(j) = rest.col(pivot_of(squares_));
    project_out(coefficients.leftCols(j), coefficients.middleCols(j, 1));
    coefficients.col(j) *= 1 / std::sqrt(coefficients.col(j).squaredNorm());
    project_out(coefficients.middleCols(j, 1), rest);
  }
}

template class BasisTools<double>;
template class BasisTools<Complex>;

}  // namespace tvsvd::svd
