// One Moser-Veselov equation, scaled by a power of two so that J's largest entry is near 1.
#pragma once

#include "linalg/dense.hpp"

namespace tvsvd::rigid {

using dense::Real;

struct Inertia {
  // Throws NotDefinite. Without `with_axes`, only the eigenvalues are found.
  Inertia(Real symmetric, bool with_axes);
  // The same body in its principal axes.
  Inertia diagonal() const;

  Real to_principal(const Real& a) const;
  Real from_principal(const Real& a) const;
  // The same change of basis, keeping the digits of a rotation near I.
  Real rotation_from_principal(const Real& x) const;
  double smallest() const { return values[0]; }
  double largest() const { return values[values.size() - 1]; }

  Real j;                 // J / 2^exponent
  Vector<double> values;  // its eigenvalues, ascending
  Real axes;              // its eigenvectors
  int exponent;
};

struct Equation {
  // `skew` is M / 2^exponent.
  Equation(const Inertia& body, Real skew, int exponent);

  Index order() const { return m.rows(); }
  // X J - J X^T - M from y = X J.
  Real residual(const Real& y) const;
  // The relative residual (28) from the residual's norm.
  double relative(double residual_norm) const;
  double relative_residual(const Real& x) const;

  const Inertia& inertia;
  Real m;
  // An M that dwarfs J is divided by a further 2^excess, so that its square cannot overflow. J is
  // negligible beside it either way.
  int excess;
};

// A rotation with what the solvers need to know about it.
struct Iterate {
  Iterate(const Equation& equation, Real rotation);
  // The Riemannian gradient (13), as a skew matrix.
  Real gradient() const;

  Real x, y, r;  // X, X J and the residual
  double size;   // |r|
};

// a diag(d)
Real scale_columns(Real a, const Vector<double>& d);

}  // namespace tvsvd::rigid
