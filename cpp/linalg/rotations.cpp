#include "linalg/rotations.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/lapack.hpp"
#include "core/product.hpp"

namespace tvsvd::linalg {
namespace {

using namespace dense;

// Rational formulas lose orthogonality in step with the norm. Past this, rotate plane by plane.
constexpr double kLargestRationalNorm = 1e6;

struct HalfTurn {
  double cos, sin;
};

// Gives the half angle that a map turns through, from half the generator's angle.
using AngleMap = HalfTurn (*)(double);

HalfTurn exponential_turn(double half) { return {std::cos(half), std::sin(half)}; }

HalfTurn cayley_turn(double half) {
  const double length = half < 1e100 ? std::sqrt(1 + half * half) : half;
  return {1 / length, half / length};
}

// Rodrigues' formula in half angles, for n <= 3: I + 2 cos sin K + 2 sin^2 K^2 with K a unit axis.
Real rodrigues(const Real& w, AngleMap map) {
  const Index n = w.rows();
  double x = n > 2 ? w(2, 1) : 0, y = n > 2 ? w(0, 2) : 0, z = n > 1 ? w(1, 0) : 0;
  const double size = std::max({std::abs(x), std::abs(y), std::abs(z)});
  if (size == 0) return identity(n);
  x /= size, y /= size, z /= size;
  const double length = std::sqrt(x * x + y * y + z * z);
  const HalfTurn turn = map(size * (length / 2));
  const double c = turn.cos, s = turn.sin / length;
  x *= s, y *= s, z *= s;
  const double f = 2 / (c * c + x * x + y * y + z * z);
  const double rows[3][3] = {{1 - f * (y * y + z * z), f * (x * y - c * z), f * (x * z + c * y)},
                             {f * (x * y + c * z), 1 - f * (x * x + z * z), f * (y * z - c * x)},
                             {f * (x * z - c * y), f * (y * z + c * x), 1 - f * (x * x + y * y)}};
  Real result(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) result(i, j) = rows[i][j];
  }
  return result;
}

// The Schur form of a skew matrix is block diagonal: one angle for each invariant plane.
Real by_planes(Real w, AngleMap map) {
  const Index n = w.rows();
  const int exponent = exponent_of(largest(w.data(), w.size()));
  scale(w.data(), w.size(), -exponent);
  const Real basis = schur(w, SchurJob::kVectors).vectors;
  Real blocks = identity(n);
  for (Index i = 0; i + 1 < n; ++i) {
    if (w(i + 1, i) == 0) continue;
    constexpr double kMost = std::numeric_limits<double>::max();
    const double angle = (w(i + 1, i) - w(i, i + 1)) / 2;
    const HalfTurn turn = map(std::min(std::ldexp(std::abs(angle), exponent - 1), kMost));
    blocks(i, i) = blocks(i + 1, i + 1) = 1 - 2 * turn.sin * turn.sin;
    blocks(i + 1, i) = (angle < 0 ? -2 : 2) * turn.sin * turn.cos;
    blocks(i, i + 1) = -blocks(i + 1, i);
    ++i;
  }
  Real x = product_nt(product(basis, blocks), basis);
  reorthogonalize(x);
  return x;
}

// (even - odd)^-1 (even + odd), as I plus a correction so that small turns keep their digits.
Real quotient(const Real& even, const Real& odd) {
  Real correction = 2 * odd;
  if (!solve(even - odd, correction)) throw NumericalError("a rotation's denominator is singular");
  return shifted(std::move(correction), 1);
}

bool singular_vectors(Real a, Real& u, Real& vt, bool divide_and_conquer) {
  const Index n = a.rows();
  Vector<double> values(n);
  std::vector<int> integers(8 * n);
  int info = 0;
  const auto run = [&](double* work, Index size) {
    if (divide_and_conquer) {
      lapack::call<double>("gesdd", 'A', n, n, a.data(), n, values.data(), u.data(), n, vt.data(),
                           n, work, size, integers.data(), &info);
    } else {
      lapack::call<double>("gesvd", 'A', 'A', n, n, a.data(), n, values.data(), u.data(), n,
                           vt.data(), n, work, size, &info);
    }
  };
  double wanted = 0;
  run(&wanted, -1);
  Vector<double> work(static_cast<Index>(wanted));
  run(work.data(), work.size());
  return info == 0;
}

// Newton-Schulz steps take a matrix that is nearly a rotation there sooner than an SVD.
bool polish_if_close(Real& a) {
  Real defect = shifted(product_tn(a, a), -1);
  if (!(norm(defect) < 0.5) || !has_positive_determinant(a)) return false;
  for (;; defect = shifted(product_tn(a, a), -1)) {
    a -= 0.5 * product(a, defect);
    if (norm(defect) < 1e-9) return true;
  }
}

}  // namespace

void reorthogonalize(Real& x) {
  const Real defect = shifted(product_tn(x, x), -1);
  x -= 0.5 * product(x, defect);
}

Real cayley(const Real& w) {
  if (w.rows() <= 3) return rodrigues(w, cayley_turn);
  const double size = one_norm(w);
  if (size > kLargestRationalNorm) return by_planes(w, cayley_turn);
  Real x = quotient(identity(w.rows()), 0.5 * w);
  if (size > 2) reorthogonalize(x);
  return x;
}

Real expm_skew(const Real& w) {
  if (w.rows() <= 3) return rodrigues(w, exponential_turn);
  if (one_norm(w) > kLargestRationalNorm) return by_planes(w, exponential_turn);
  // The [7/7] Pade approximant is exact to rounding up to a 2-norm of 0.95 (Higham, 2005).
  Real w2 = product(w, w);
  const int squarings = std::max(0, exponent_of(std::sqrt(one_norm(w2)) / 0.95));
  scale(w2.data(), w2.size(), -2 * squarings);
  const Real w4 = product(w2, w2), w6 = product(w4, w2);
  const auto cubic = [&](double c0, double c2, double c4, double c6) {
    return shifted(c2 * w2 + c4 * w4 + c6 * w6, c0);
  };
  Real odd = product(w, cubic(8648640, 277200, 1512, 1));
  scale(odd.data(), odd.size(), -squarings);
  Real x = quotient(cubic(17297280, 1995840, 25200, 56), odd);
  for (int k = 0; k < squarings; ++k) {
    checkpoint();
    x = product(x, x);
  }
  if (squarings > 0) reorthogonalize(x);
  return x;
}

Real nearest_rotation(Real a) {
  if (polish_if_close(a)) return a;
  const Index n = a.rows();
  scale(a.data(), a.size(), -exponent_of(largest(a.data(), a.size())));
  Real u(n, n), vt(n, n);
  if (!finite(a) || !(singular_vectors(a, u, vt, true) || singular_vectors(a, u, vt, false))) {
    throw NumericalError("LAPACK's SVD did not converge");
  }
  Real x = product(u, vt);
  if (!has_positive_determinant(x)) {
    // Reversing the pair with the smallest singular value costs least.
    for (Index i = 0; i < n; ++i) u(i, n - 1) = -u(i, n - 1);
    x = product(u, vt);
  }
  reorthogonalize(x);
  return x;
}

}  // namespace tvsvd::linalg
