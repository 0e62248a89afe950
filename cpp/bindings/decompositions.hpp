// The one place that knows every decomposition which can be followed along a path.
#pragma once

#include "bindings/support.hpp"
#include "eig/general_decomposer.hpp"
#include "eig/hermitian_decomposer.hpp"
#include "svd/decomposition.hpp"

namespace tvsvd::bindings {

// For streams that come `samples` at a time. Loads LAPACK if it will be needed.
template <class Scalar>
tracking::Decomposition<Scalar> load_decomposition(const tracking::Problem& problem,
                                                   Index samples) {
  const auto decomposition = [&] {
    if (problem.kind == tracking::Kind::kSingular) {
      return svd::decomposition<Scalar>(problem, samples);
    }
    if (problem.kind == tracking::Kind::kHermitian) {
      return eig::hermitian_decomposition<Scalar>(problem, samples);
    }
    if constexpr (is_complex<Scalar>) return eig::general::decomposition<Scalar>(problem, samples);
    throw py::type_error("this decomposition does not take samples of this type");
  }();
  if (decomposition.plan.uses_lapack) require_lapack();
  return decomposition;
}

}  // namespace tvsvd::bindings
