#include "tracking/algebra/basis.hpp"

#include <utility>

#include "core/vectors.hpp"

namespace tvsvd::tracking {
namespace {

// Gauss-Jordan elimination by columns, in place. Such a matrix needs no pivoting.
template <class Field>
void invert_positive_definite(Field* a, Index size) {
  for (Index p = 0; p < size; ++p) {
    Field* pivot = a + p * size;
    const Field diagonal = std::exchange(pivot[p], Field(1));
    copy_times(pivot, conjugate(diagonal) / abs2(diagonal), size, pivot);
    for (Field* column = a; column < a + size * size; column += size) {
      if (column == pivot) continue;
      const Field factor = std::exchange(column[p], Field(0));
      for (Index i = 0; i < size; ++i) column[i] -= times(pivot[i], factor);
    }
  }
}

}  // namespace

template <class Field>
void BasisTools<Field>::run(SmallProduct<Field> p) {
  constexpr Index kLargestWithoutBlas = Index{40} * 40 * 40;
  if (use_blas_ && p.rows * p.columns * p.depth > kLargestWithoutBlas) {
    using Strided = Eigen::Map<Matrix<Field>, 0, Eigen::OuterStride<>>;
    const auto view = [](const Field* data, Index rows, Index columns, Index stride) {
      return Strided(const_cast<Field*>(data), rows, columns, stride);
    };
    multiply<Field>(
        view(p.a, p.adjoint ? p.depth : p.rows, p.adjoint ? p.rows : p.depth, p.a_stride),
        p.adjoint ? Op::kAdjoint : Op::kNone, view(p.b, p.depth, p.columns, p.b_stride), Op::kNone,
        view(p.c, p.rows, p.columns, p.c_stride), p.alpha, p.beta);
    return;
  }
  if (p.adjoint) p.scratch = scratch(7, p.rows, p.depth).data();
  const LaneKernels* kernels = active_kernels.load(std::memory_order_relaxed);
  if constexpr (is_complex<Field>) {
    kernels->complex_product(p);
  } else {
    kernels->real_product(p);
  }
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

// With D = Y* Y - I, the polar factor of Y is Y (I - D / 2 + 3 D^2 / 8 - ...). Far from it, the
// first two terms are the Newton-Schulz iteration.
template <class Field>
void BasisTools<Field>::transport(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> moving) {
  constexpr int kMostIterations = 9;  // Enough for singular values down to 0.2.
  constexpr double kNear = 1e-2;
  constexpr double kCubeIsRounding = 5e-11;
  const Index count = moving.cols();
  const Index rows = moving.rows();
  auto defect = scratch(1, count, count);
  auto before = scratch(2, rows, count);
  project_out(fixed, moving);
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    product(moving, Op::kAdjoint, moving, defect);
    for (Index j = 0; j < count; ++j) defect(j, j) -= 1;
    const double size = real_inner(defect.data(), defect.data(), defect.size());
    if (size >= static_cast<double>(count)) break;  // Nothing is left to be near to.
    for (Index j = 0; j < count; ++j) std::copy_n(&moving(0, j), rows, &before(0, j));
    if (size < epsilon<double> || size > kNear) {
      product(before, Op::kNone, defect, moving, -0.5, 1);
    } else {
      auto series = scratch(0, count, count);
      std::copy_n(defect.data(), defect.size(), series.data());
      product(defect, Op::kNone, defect, series, 0.375, -0.5);
      product(before, Op::kNone, series, moving, 1, 1);
    }
    if (size < kCubeIsRounding) return;
    // Stretching a short column also stretches what rounding left of `fixed` in it.
    if (size > 0.1) project_out(fixed, moving);
  }
  complete(fixed, moving);
}

template <class Field>
void BasisTools<Field>::transport_complement(const Field* earlier,
                                             const ConstMatrixRef<Field>& fixed,
                                             MatrixRef<Field> moving, double tolerance,
                                             bool checked) {
  if (moving.cols() <= 2 * fixed.cols() || !transport_by_series(earlier, fixed, moving) ||
      (checked && !(estimate_defect(moving) < tolerance))) {
    transport(fixed, moving);
  }
}

// Once E is turned so that M = F* E is Hermitian, the block reflector I - (E + F) (I + M)^-1 (E +
// F)* is the least rotation of E's complement onto F's.
template <class Field>
void BasisTools<Field>::transport_from(const ConstMatrixRef<Field>& earlier,
                                       const ConstMatrixRef<Field>& fixed, MatrixRef<Field> moving,
                                       double tolerance) {
  const Index k = fixed.cols();
  auto turn = scratch(3, k, k);
  auto sum = scratch(4, fixed.rows(), k);
  auto inverse = scratch(5, k, k);
  auto shifted = scratch(6, k, k);
  product(earlier, Op::kAdjoint, fixed, turn);
  transport(turn.leftCols(0), turn);
  sum = fixed;
  product(earlier, Op::kNone, turn, sum, 1, 1);
  product(fixed, Op::kAdjoint, sum, shifted);
  inverse = shifted;
  invert_positive_definite(inverse.data(), k);
  product(shifted, Op::kNone, inverse, turn);
  if ((turn - Matrix<Field>::Identity(k, k)).norm() < tolerance) {
    auto parts = scratch(1, k, moving.cols());
    auto weights = scratch(2, k, moving.cols());
    product(fixed, Op::kAdjoint, moving, parts);
    product(inverse, Op::kNone, parts, weights);
    product(sum, Op::kNone, weights, moving, -1, 1);
    // What is left of `fixed` is (I - turn) parts, so it cannot gather from step to step.
    if (estimate_defect(moving) < tolerance) return;
  }
  transport(fixed, moving);
}

// The last columns of Q in a Householder QR of `fixed`.
template <class Field>
void BasisTools<Field>::fresh_complement(const ConstMatrixRef<Field>& fixed,
                                         MatrixRef<Field> complement) {
  // The usual switch of sign is at zero, where rounding would decide for sparse vectors.
  constexpr double kSwitch = -0.309;
  const Index m = fixed.rows();
  const Index k = fixed.cols();
  auto reflectors = scratch(1, m, k);
  auto weights = scratch(2, k, 1);
  const auto reflect = [&](Index j, Field weight, const MatrixRef<Field>& rows) {
    auto parts = scratch(0, 1, rows.cols());
    product(reflectors.block(j, j, m - j, 1), Op::kAdjoint, rows, parts);
    parts *= weight;
    product(reflectors.block(j, j, m - j, 1), Op::kNone, parts, rows, -1, 1);
  };
  reflectors = fixed;
  for (Index j = 0; j < k; ++j) {
    Field* x = &reflectors(j, j);
    const double length = std::sqrt(real_inner(x, x, m - j));
    const double image = std::real(x[0]) < kSwitch * length ? length : -length;
    weights(j, 0) = (image - x[0]) / image;
    copy_times(x, 1.0 / (x[0] - image), m - j, x);
    x[0] = 1;
    reflect(j, conjugate(weights(j, 0)), reflectors.bottomRightCorner(m - j, k - j - 1));
  }
  complement.setZero();
  for (Index j = 0; j < m - k; ++j) complement(k + j, j) = 1;
  for (Index j = k - 1; j >= 0; --j) reflect(j, weights(j, 0), complement.bottomRows(m - j));
}

// With C = F* N and K = C C*, the polar factor of N - F C is N + ((N C* - F K) g(K) - F) C, where
// g(x) = ((1 - x)^(-1/2) - 1) / x = 1/2 + 3x/8 + 5x^2/16 + ... Declines if that converges slowly.
template <class Field>
bool BasisTools<Field>::transport_by_series(const Field* earlier,
                                            const ConstMatrixRef<Field>& fixed,
                                            MatrixRef<Field>& moving) {
  // Taking N N* for I - E E* adds the errors of N to it again, times the turn.
  constexpr double kShortTurn = 1e-3;
  const Index k = fixed.cols();
  auto c = scratch(0, k, moving.cols());
  auto c_adjoint = scratch(1, moving.cols(), k);
  auto square = scratch(2, k, k);
  product(fixed, Op::kAdjoint, moving, c);
  c_adjoint = c.adjoint();
  product(c, Op::kNone, c_adjoint, square);
  const double size = std::sqrt(square.squaredNorm());
  if (!(size < 0.5)) return false;

  auto term = scratch(3, moving.rows(), k);
  auto last_term = scratch(4, moving.rows(), k);
  auto sum = scratch(5, moving.rows(), k);
  if (earlier != nullptr && size < kShortTurn) {
    // N C* = N N* F = F - E E* F, at O(m k^2).
    const Eigen::Map<const Matrix<Field>> before(earlier, fixed.rows(), k);
    auto parts = scratch(6, k, k);
    product(before, Op::kAdjoint, fixed, parts);
    term = fixed;
    product(before, Op::kNone, parts, term, -0.5, 0.5);
  } else {
    product(moving, Op::kNone, c_adjoint, term, 0.5);
  }
  product(fixed, Op::kNone, square, term, -0.5, 1);
  sum = term - fixed;
  for (int j = 2; std::pow(size, j) > epsilon<double>; ++j) {
    last_term = term;
    product(last_term, Op::kNone, square, term, (2 * j - 1) / (2.0 * j));
    sum += term;
  }
  product(sum, Op::kNone, c, moving, 1, 1);
  return true;
}

// About |Y* Y - I| in the Frobenius norm, from its effect on one irregular vector. That changes
// with the columns, since a defect could gather for long out of a fixed vector's sight.
template <class Field>
double BasisTools<Field>::estimate_defect(const ConstMatrixRef<Field>& columns) {
  auto probe = scratch(0, columns.cols(), 1);
  auto image = scratch(1, columns.rows(), 1);
  double golden = std::fmod(1024 * std::abs(std::real(columns(0, 0))), 1.0);
  for (Index j = 0; j < columns.cols(); ++j) {
    golden += golden < 0.381966 ? 0.618034 : -0.381966;
    probe(j, 0) = j % 3 == 0 ? -0.5 - golden : 0.5 + golden;
  }
  product(columns, Op::kNone, probe, image);
  product(columns, Op::kAdjoint, image, probe, 1, -1);
  return std::sqrt(probe.squaredNorm());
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
    if (columns.col(j).squaredNorm() < kVanished || purge() < kVanished) {
      columns.col(j).setZero();
      columns(pivot(), j) = 1;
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
    coefficients.col(j) = rest.col(pivot());
    project_out(coefficients.leftCols(j), coefficients.middleCols(j, 1));
    coefficients.col(j) *= 1 / std::sqrt(coefficients.col(j).squaredNorm());
    project_out(coefficients.middleCols(j, 1), rest);
  }
}

template class BasisTools<double>;
template class BasisTools<Complex>;

}  // namespace tvsvd::tracking
