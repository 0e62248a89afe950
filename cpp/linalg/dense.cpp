#include "linalg/dense.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/lapack.hpp"
#include "core/product.hpp"
#include "linalg/transpose.hpp"

namespace tvsvd::dense {
namespace {

Real general_product(const Real& a, Op op_a, const Real& b, Op op_b) {
  Real c(op_a == Op::kNone ? a.rows() : a.cols(), op_b == Op::kNone ? b.cols() : b.rows());
  if (c.rows() > 128) checkpoint();
  multiply<double>(a, op_a, b, op_b, c);
  return c;
}

// Returns whether every pivot is non-zero.
bool factor_lu(Real& a, std::vector<int>& pivots) {
  pivots.resize(a.rows());
  int info = 0;
  lapack::call<double>("getrf", a.rows(), a.rows(), a.data(), a.rows(), pivots.data(), &info);
  return info == 0;
}

int in_right_half(double* real, double* /*imag*/) { return *real > 0 ? 1 : 0; }

}  // namespace

Real identity(Index n) { return shifted(Real::Zero(n, n), 1); }
Real product(const Real& a, const Real& b) { return general_product(a, Op::kNone, b, Op::kNone); }

Real product_tn(const Real& a, const Real& b) {
  return general_product(a, Op::kTranspose, b, Op::kNone);
}

Real product_nt(const Real& a, const Real& b) {
  return general_product(a, Op::kNone, b, Op::kTranspose);
}

Real transposed(const Real& a) {
  Real result(a.cols(), a.rows());
  store(a, result.data());
  return result;
}

Real minus_transpose(const Real& a) {
  Real result = transposed(a);
  for (Index i = 0; i < a.size(); ++i) result(i) = a(i) - result(i);
  return result;
}

Real shifted(Real a, double shift) {
  for (Index i = 0; i < a.rows(); ++i) a(i, i) += shift;
  return a;
}

double dot(const Real& a, const Real& b) {
  return Vector<double>::Map(a.data(), a.size()).dot(Vector<double>::Map(b.data(), b.size()));
}

double sum_of_squares(const double* values, Index count) {
  return Vector<double>::Map(values, count).dot(Vector<double>::Map(values, count));
}

double norm(const Real& a) {
  const double squares = dot(a, a);
  if (std::isnan(squares) || (squares > 1e-250 && squares < 1e250)) return std::sqrt(squares);
  const int exponent = exponent_of(largest(a.data(), a.size()));
  Real unit = a;
  scale(unit.data(), unit.size(), -exponent);
  return std::ldexp(std::sqrt(dot(unit, unit)), exponent);
}

double one_norm(const Real& a) {
  double most = 0;
  for (Index j = 0; j < a.cols(); ++j) most = std::max(most, a.col(j).cwiseAbs().sum());
  return most;
}

bool finite(const Real& a) {
  return std::all_of(a.data(), a.data() + a.size(), [](double x) { return std::isfinite(x); });
}

double largest(const double* values, Index count) {
  return count == 0 ? 0 : Eigen::ArrayXd::Map(values, count).abs().maxCoeff();
}

int exponent_of(double magnitude) {
  int exponent = 0;
  if (std::isfinite(magnitude)) std::frexp(magnitude, &exponent);
  return exponent;
}

void scale(double* values, Index count, int exponent) {
  if (std::abs(exponent) > 1000) {
    for (Index i = 0; i < count; ++i) values[i] = std::ldexp(values[i], exponent);
    return;
  }
  const double factor = std::ldexp(1.0, exponent);
  for (Index i = 0; i < count; ++i) values[i] *= factor;
}

Real load(const double* rows, Index n) {
  Real a(n, n);
  linalg::transpose(rows, n, n, n, a.data());
  return a;
}

void store(const Real& a, double* rows) {
  linalg::transpose(a.data(), a.rows(), a.cols(), a.rows(), rows);
}

Real load_part(const double* rows, Index n, double sign) {
  Real a(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      const double entry = rows[i * n + j], mirror = sign * rows[j * n + i];
      const double mean = entry == mirror ? entry : entry / 2 + mirror / 2;
      a(j, i) = sign * mean;
      a(i, j) = mean;
    }
  }
  return a;
}

bool solve(Real a, Real& b) {
  std::vector<int> pivots;
  if (!factor_lu(a, pivots)) return false;
  int info = 0;
  lapack::call<double>("getrs", 'N', a.rows(), b.cols(), a.data(), a.rows(), pivots.data(),
                       b.data(), b.rows(), &info);
  return info == 0;
}

bool has_positive_determinant(Real a) {
  std::vector<int> pivots;
  if (!factor_lu(a, pivots)) return false;
  bool positive = true;
  for (Index i = 0; i < a.rows(); ++i) positive ^= (a(i, i) < 0) != (pivots[i] != i + 1);
  return positive;
}

Vector<double> symmetric_eigen(Real& a, bool vectors) {
  const Index n = a.rows();
  Vector<double> values(n);
  // The documented minimum, and room for the blocked reduction.
  const Index work_size = 1 + 70 * n + (vectors ? 2 * n * n : 0), integer_size = 3 + 5 * n;
  Vector<double> work(work_size);
  std::vector<int> integers(integer_size);
  int info = 0;
  lapack::call<double>("syevd", vectors ? 'V' : 'N', 'L', n, a.data(), n, values.data(),
                       work.data(), work_size, integers.data(), integer_size, &info);
  if (info != 0) throw NumericalError("LAPACK's symmetric eigensolver did not converge");
  return values;
}

Schur schur(Real& a, SchurJob job) {
  const Index n = a.rows(), rows = job == SchurJob::kValues ? 1 : n;
  Schur result{Real(rows, rows), Vector<double>(n), Vector<double>(n)};
  std::vector<int> flags(n);
  int leading = 0, info = 0;
  const auto run = [&](double* work, Index size) {
    lapack::call<double>("gees", job == SchurJob::kValues ? 'N' : 'V',
                         job == SchurJob::kRightHalfFirst ? 'S' : 'N', &in_right_half, n, a.data(),
                         n, &leading, result.real.data(), result.imag.data(), result.vectors.data(),
                         rows, work, size, flags.data(), &info);
  };
  double wanted = 0;
  run(&wanted, -1);
  Vector<double> work(std::max(3 * n, static_cast<Index>(wanted)));
  run(work.data(), work.size());
  if (info != 0 && info <= n) throw NumericalError("LAPACK's Schur iteration did not converge");
  result.leading = info == 0 ? leading : -1;
  return result;
}

}  // namespace tvsvd::dense
