#include "rigid/equation.hpp"

#include <algorithm>
#include <cmath>

#include "rigid/moser_veselov.hpp"

namespace tvsvd::rigid {

using namespace dense;

namespace {

constexpr int kLargestExponent = 100;
// Keeps the eigenvalues' squares and reciprocals in range.
constexpr double kSmallestEigenvalue = 1e-100;

}  // namespace

Inertia::Inertia(Real symmetric, bool with_axes)
    : j(std::move(symmetric)), exponent(exponent_of(dense::largest(j.data(), j.size()))) {
  scale(j.data(), j.size(), -exponent);
  axes = j;
  values = symmetric_eigen(axes, with_axes);
  if (!(values[0] > 0)) throw NotDefinite();
  for (Index i = 0; i < values.size(); ++i) values[i] = std::max(values[i], kSmallestEigenvalue);
}

Inertia Inertia::diagonal() const {
  Inertia body = *this;
  body.axes = identity(j.rows());
  body.j = scale_columns(body.axes, values);
  return body;
}

Real Inertia::to_principal(const Real& a) const { return product_tn(axes, product(a, axes)); }
Real Inertia::from_principal(const Real& a) const { return product_nt(product(axes, a), axes); }

Real Inertia::rotation_from_principal(const Real& x) const {
  return shifted(from_principal(shifted(x, -1)), 1);
}

Equation::Equation(const Inertia& body, Real skew, int exponent)
    : inertia(body), m(std::move(skew)), excess(0) {
  const double size = largest(m.data(), m.size());
  const int shift = exponent - inertia.exponent;
  if (size > 0) excess = std::max(0, exponent_of(size) + shift - kLargestExponent);
  scale(m.data(), m.size(), shift - excess);
}

Real Equation::residual(const Real& y) const {
  Real r = minus_transpose(y);
  r -= m;
  return r;
}

double Equation::relative(double residual_norm) const {
  // |J (x) I - (I (x) J) Pi|_2, in closed form from the two largest eigenvalues.
  const double first = inertia.largest(), second = order() > 1 ? inertia.values[order() - 2] : 0;
  const double squared = 2 * (first * first + second * second);
  return std::ldexp(residual_norm / std::sqrt(static_cast<double>(order()) * squared), excess);
}

double Equation::relative_residual(const Real& x) const {
  return relative(norm(residual(product(x, inertia.j))));
}

Iterate::Iterate(const Equation& equation, Real rotation)
    : x(std::move(rotation)),
      y(product(x, equation.inertia.j)),
      r(equation.residual(y)),
      size(norm(r)) {}

// G X^T - X G^T with G = 4 R J, which is (10). On the group (11) gives the same, with cancellation.
Real Iterate::gradient() const {
  Real w = minus_transpose(product_nt(r, y));
  w *= 4;
  return w;
}

Real scale_columns(Real a, const Vector<double>& d) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) *= d[j];
  }
  return a;
}

}  // namespace tvsvd::rigid
