// Reads the values of one sample, as a decomposer or the caller has packed them.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>

#include "core/errors.hpp"
#include "tracking/problem.hpp"
#include "tracking/thresholds.hpp"

namespace tvsvd::tracking {

template <class Real>
Complex value_of(const Problem& problem, const Real* values, Index j) {
  return problem.general() ? Complex(values[2 * j], values[2 * j + 1]) : Complex(values[j]);
}

// Values that move no further than this have stood still.
template <class Real>
double repeat_tolerance(const Problem& problem, double eps, const Real* values, Index count) {
  Real largest = 0;
  for (Index j = 0; j < (problem.general() ? 2 * count : count); ++j) {
    largest = std::max(largest, std::abs(values[j]));
  }
  return zero_tolerance(eps, problem.rows) * largest;
}

// Gives descending values their mean, without overflow.
template <class Real>
void share_mean(Real* values, Index count) {
  if (count == 1) return;
  Real below = 0;
  for (Index p = 1; p < count; ++p) below += values[0] - values[p];
  std::fill_n(values, count, values[0] - below / static_cast<Real>(count));
}

// `name()` names the sample. A decomposer leaves NaN where B is singular.
template <class Real, class Name>
void require_finite(const Problem& problem, const Real* values, Index count, Name name) {
  for (Index j = 0; j < (problem.general() ? 2 * count : count); ++j) {
    if (std::isfinite(values[j])) continue;
    if (problem.general() && std::isnan(values[0])) {
      throw std::invalid_argument(
          "b is singular at " + name() +
          ", so an eigenvalue is infinite; eig(b, b=a) follows their reciprocals if a is regular");
    }
    throw NumericalError(std::string("the largest ") +
                         (problem.singular() ? "singular value" : "eigenvalue") + " of " + name() +
                         " overflows its type; scale the matrices down");
  }
}

}  // namespace tvsvd::tracking
