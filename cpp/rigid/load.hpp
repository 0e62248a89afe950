// How near an equation is to having no solution.
//
// H has the eigenvalue i w exactly when P(w) = w^2 + i w M + J^2 is singular, and its Jordan blocks
// there are all even (Theorem 1) exactly when no eigenvalue of P changes sign. So a solution exists
// if and only if P is never indefinite, that is, if the load
//     max over w > 0 of |D M D|_2,  with D = (w + J^2 / w)^(-1/2),
// is at most 1. It is proportional to M.
#pragma once

#include "rigid/equation.hpp"

namespace tvsvd::rigid {

struct Load {
  double value = 0;
  double lower = 0, upper = 0;  // its range under rounding errors in J and M
  double frequency = 0;         // the w that attains it
  double least_residual = 0;    // no rotation has a smaller relative residual
};

// Stops early, with `value` and `upper` too low, once least_residual is known to exceed `enough`.
Load find_load(const Equation& equation, double enough = std::numeric_limits<double>::infinity());

}  // namespace tvsvd::rigid
