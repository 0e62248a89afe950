#include "linalg/rotations.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/lapack.hpp"
#include "core/product.hpp"
#include "linalg/eigen_limits.hpp"
#include "linalg/lu.hpp"

namespace tvsvd::linalg {
namespace {

using namespace dense;

// Rational formulas lose orthogonality in step with the norm. Past this, rotate plane by plane.
constexpr double kLargestRationalNorm = 1e6;
// Up to this growth of rounding errors, |X^T X - I| stays under 2 n eps without a correction.
constexpr double kHarmlessGrowth = 1.5;

struct HalfAngle {
  double cos, sin;
};

// Gives the half angle of the rotation that a map gives, from half the generator's angle.
using AngleMap = HalfAngle (*)(double);

HalfAngle exponential_angle(double half) { return {std::cos(half), std::sin(half)}; }

HalfAngle cayley_angle(double half) {
  const double length = half < 1e100 ? std::sqrt(1 + half * half) : half;
  return {1 / length, half / length};
}

Real matrix_product(const Real& a, const Real& b) {
  return a.rows() <= eigen_limit::kProduct ? Real(a.lazyProduct(b)) : product(a, b);
}

// Rodrigues' formula in half angles, for n <= 3: I + 2 cos sin K + 2 sin^2 K^2, where K is the
// generator scaled to a unit axis.
[[gnu::flatten]] Real rodrigues(const Real& w, AngleMap map) {
  const Index n = w.rows();
  Eigen::Vector3d axis(n > 2 ? w(2, 1) : 0, n > 2 ? w(0, 2) : 0, n > 1 ? w(1, 0) : 0);
  const double largest_entry = axis.cwiseAbs().maxCoeff();
  if (largest_entry == 0) return identity(n);
  const double scale = largest_entry > 1e-100 && largest_entry < 1e100 ? 1 : largest_entry;
  if (scale != 1) axis /= scale;  // Its square would overflow or vanish.
  const double length = axis.norm();
  const HalfAngle half = map(scale * (length / 2));
  const Eigen::Vector3d v = axis * (half.sin / length);
  Eigen::Matrix<double, 3, 3, Eigen::RowMajor> sin_k;
  sin_k << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  // cos^2 + sin^2 is 1 only to rounding, and dividing by it keeps the result orthogonal.
  const double two = 2 / (half.cos * half.cos + v.squaredNorm());
  const Eigen::Matrix3d x =
      Eigen::Matrix3d::Identity() + two * (half.cos * sin_k + sin_k.lazyProduct(sin_k));
  return n == 3 ? Real(x) : Real(x.topLeftCorner(n, n));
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
    const HalfAngle half = map(std::min(std::ldexp(std::abs(angle), exponent - 1), kMost));
    blocks(i, i) = blocks(i + 1, i + 1) = 1 - 2 * half.sin * half.sin;
    blocks(i + 1, i) = (angle < 0 ? -2 : 2) * half.sin * half.cos;
    blocks(i, i + 1) = -blocks(i + 1, i);
    ++i;
  }
  Real x = product_nt(product(basis, blocks), basis);
  reorthogonalize(x);
  return x;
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
  const Index n = w.rows();
  if (n <= 3) return rodrigues(w, cayley_angle);
  const double norm = std::sqrt(dot(w, w));
  if (norm > kLargestRationalNorm) return by_planes(w, cayley_angle);
  Real m = shifted(-0.5 * w, 1);  // M = I - W/2, and X = I + W M^-1 = 2 M^-1 - I
  const auto order = static_cast<double>(n);
  // I plus a correction, so that a small rotation keeps its digits.
  if (norm * norm <= order) return shifted(divide(w, std::move(m)), 1);

  Real x = shifted(divide(shifted(Real::Zero(n, n), 2), std::move(m)), -1);
  // The solve leaves an error of about eps |M| |M^-1|^2 / n in the Frobenius
  // norm, and |M^-1|^2 = (n + trace X) / 2. `growth` is that error over its value at W = 0.
  const double growth = std::sqrt(1 + norm * norm / (4 * order)) * (1 + x.trace() / order) / 2;
  if (growth > kHarmlessGrowth) reorthogonalize(x);
  return x;
}

// Scaling and squaring (Higham, 2005). The [7/7] Pade approximant (V - U)^-1 (V + U), with V even
// in W and U odd, is exact to rounding up to a 2-norm of 0.95.
Real expm_skew(const Real& w) {
  const Index n = w.rows();
  if (n <= 3) return rodrigues(w, exponential_angle);
  if (std::sqrt(dot(w, w)) > kLargestRationalNorm) return by_planes(w, exponential_angle);
  Real w2 = matrix_product(w, w);
  const int squarings = std::max(0, exponent_of(std::sqrt(one_norm(w2)) / 0.95));
  const double step = std::ldexp(1.0, -squarings);
  w2 *= step * step;
  const Real w4 = matrix_product(w2, w2), w6 = matrix_product(w4, w2);
  const Real u = step * matrix_product(w, shifted(w6 + 1512 * w4 + 277200 * w2, 8648640));
  const Real v = shifted(56 * w6 + 25200 * w4 + 1995840 * w2, 17297280);
  // I plus a correction, so that a small rotation keeps its digits.
  Real x = shifted(divide(2 * u, v - u), 1);
  for (int k = 0; k < squarings; ++k) {
    checkpoint();
    x = matrix_product(x, x);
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
