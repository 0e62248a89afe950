#include "svd/decomposition.hpp"

#include "svd/decomposer.hpp"
#include "svd/geometry.hpp"

namespace tvsvd::svd {

template <class Scalar>
Decomposition<Scalar> decomposition(const Problem& problem, Index samples) {
  const auto plan = plan_for<Scalar>(problem, samples);
  return {
      problem, plan, [=] { return make_decomposer<Scalar>(problem, plan); },
      [=] { return std::make_unique<Signed<DoubleOf<Scalar>>>(problem, plan, epsilon<Scalar>); }};
}

#define TVSVD_INSTANTIATE(Scalar) \
  template Decomposition<Scalar> decomposition<Scalar>(const Problem&, Index);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
