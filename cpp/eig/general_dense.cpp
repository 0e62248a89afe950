#include "eig/general_dense.hpp"

#include <utility>

#include "core/lapack.hpp"
#include "core/vectors.hpp"

namespace tvsvd::eig::general {

double normalize(Complex* column, Index length) {
  double square = 0;
  for (Index i = 0; i < length; ++i) square += abs2(column[i]);
  const double norm = std::sqrt(square);
  const double factor = 1 / norm;
  for (Index i = 0; i < length; ++i) column[i] *= factor;
  return norm;
}

bool orthonormalize(ComplexMatrix& columns) {
  const Index n = columns.rows();
  for (Index j = 0; j < columns.cols(); ++j) {
    Complex* column = &columns(0, j);
    for (int pass = 0; pass < 2; ++pass) {
      for (Index k = 0; k < j; ++k) {
        const Complex part = inner(&columns(0, k), column, n);
        for (Index i = 0; i < n; ++i) column[i] -= times(columns(i, k), part);
      }
      if (!(normalize(column, n) > 16 * epsilon<double>)) return false;
    }
  }
  return true;
}

void Inverter::invert(const ComplexMatrix& a, ComplexMatrix& inverse) {
  constexpr Index kLargestByLoops = 8;
  constexpr double kSmallestRow = 1e-60;
  const Index n = a.rows();
  row_scales_.setConstant(n, kSmallestRow);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) row_scales_[i] = std::max(row_scales_[i], abs2(a(i, j)));
  }
  for (double& scale : row_scales_) scale = 1 / std::sqrt(scale);
  const auto equilibrate = [&] {
    inverse.resize(n, n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) inverse(i, j) = a(i, j) * row_scales_[i];
    }
  };
  equilibrate();
  if (n <= kLargestByLoops || !by_lapack(inverse)) {
    if (n > kLargestByLoops) equilibrate();
    by_complete_pivoting(inverse);
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) inverse(i, j) *= row_scales_[j];
  }
}

template <class Scalar>
bool Inverter::by_lapack(Matrix<Scalar>& a) {
  constexpr double kSmallestSquare = 1e-24;
  constexpr Index kBlock = 32;
  const Index n = a.rows();
  int info = 0;
  row_pivots_.resize(n);
  lapack::call<Scalar>("getrf", n, n, a.data(), n, row_pivots_.data(), &info);
  for (Index j = 0; j < n; ++j) {
    if (!(abs2(a(j, j)) > kSmallestSquare)) return false;
  }
  work_.resize(kBlock * n);
  lapack::call<Scalar>("getri", n, a.data(), n, row_pivots_.data(),
                       reinterpret_cast<Scalar*>(work_.data()), kBlock * n, &info);
  return info == 0;
}

template bool Inverter::by_lapack(Matrix<double>&);
template bool Inverter::by_lapack(ComplexMatrix&);

// Gauss-Jordan elimination in place.
void Inverter::by_complete_pivoting(ComplexMatrix& a) {
  constexpr double kEps = epsilon<double>;
  const Index n = a.rows();
  const auto swap_rows = [&](Index i, Index k) {
    for (Index j = 0; j < n && i != k; ++j) std::swap(a(i, j), a(k, j));
  };
  const auto swap_columns = [&](Index j, Index k) {
    for (Index i = 0; i < n && j != k; ++i) std::swap(a(i, j), a(i, k));
  };
  row_pivots_.resize(n);
  column_pivots_.resize(n);
  work_.resize(std::max(n, work_.size()));
  for (Index k = 0; k < n; ++k) {
    Index row = k;
    Index column = k;
    double largest = 0;
    for (Index j = k; j < n; ++j) {
      for (Index i = k; i < n; ++i) {
        if (abs2(a(i, j)) <= largest) continue;
        largest = abs2(a(i, j));
        row = i;
        column = j;
      }
    }
    swap_rows(row, k);
    swap_columns(column, k);
    row_pivots_[k] = static_cast<int>(row);
    column_pivots_[k] = static_cast<int>(column);
    const Complex over_pivot = largest > kEps * kEps ? std::conj(a(k, k)) / largest : 1 / kEps;
    for (Index i = 0; i < n; ++i) work_[i] = std::exchange(a(i, k), 0);
    a(k, k) = 1;
    for (Index j = 0; j < n; ++j) {
      const Complex factor = times(a(k, j), over_pivot);
      for (Index i = 0; i < n; ++i) a(i, j) -= times(work_[i], factor);
      a(k, j) = factor;
    }
  }
  for (Index k = n - 1; k >= 0; --k) {
    swap_columns(row_pivots_[k], k);
    swap_rows(column_pivots_[k], k);
  }
}

}  // namespace tvsvd::eig::general
