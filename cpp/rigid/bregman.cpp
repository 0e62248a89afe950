// Algorithm 1 of Cardoso and Miraldo, and the splitting of their section 3.1 that it refines.
#include <algorithm>
#include <cmath>

#include "linalg/rotations.hpp"
#include "linalg/t_sylvester.hpp"
#include "rigid/run.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;
using linalg::nearest_rotation;

Status with_t_sylvester(Run& run, double r) {
  const Inertia& inertia = run.equation.inertia;
  const Index n = run.equation.order();
  Real r_over_j = r * identity(n);
  if (!solve(inertia.j, r_over_j) || !finite(r_over_j)) return Status::kStalled;
  const Real four_j = 4 * inertia.j, four_m = 4 * run.equation.m;
  const linalg::TSylvester<double> inner(-four_j, four_j + r_over_j, false);  // (21)
  if (!inner.unique()) return Status::kStalled;

  Real p = run.last_rotation(), b = Real::Zero(n, n);
  while (run.advance()) {
    Real x = transposed(inner.solve(four_m - product(b - p, r_over_j)));
    if (!finite(x)) return Status::kStalled;
    p = nearest_rotation(x + b);
    x = nearest_rotation(x);
    b += x - p;
    run.record(Iterate(run.equation, x));
    if (run.step_is_small()) return Status::kConverged;
  }
  return Status::kMaxiter;
}

// Here x is never projected, so p is the rotation reported.
Status with_inner_solver(Run& run, double r) {
  const Index n = run.equation.order();
  const Real m_rows = transposed(run.equation.m);
  Real p = run.last_rotation(), b = Real::Zero(n, n), x_rows = transposed(p);
  while (run.advance()) {
    const Real centre_rows = transposed(p - b);
    run.options.inner(run.equation.inertia.j.data(), m_rows.data(), r, centre_rows.data(),
                      x_rows.data());
    if (!finite(x_rows)) return Status::kStalled;
    b += transposed(x_rows);
    p = nearest_rotation(b);
    b -= p;
    run.record(Iterate(run.equation, p));
    if (run.step_is_small()) return Status::kConverged;
  }
  return Status::kMaxiter;
}

}  // namespace

Status bregman_splitting(Run& run) {
  // r has the units of J^2. The default is the paper's if J's largest eigenvalue is 10.
  const Inertia& inertia = run.equation.inertia;
  const double given = run.options.parameter;
  const double r =
      given > 0 ? std::ldexp(given, -2 * inertia.exponent) : abs2(inertia.largest()) / 100;
  const double bounded = std::clamp(r, 1e-50, 1e50);
  return run.options.inner ? with_inner_solver(run, bounded) : with_t_sylvester(run, bounded);
}

}  // namespace tvsvd::rigid
