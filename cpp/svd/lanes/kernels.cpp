#include "svd/lane_kernels.hpp"
#include "svd/lanes/segments.hpp"
#include "svd/lanes/thin_product.hpp"

namespace tvsvd::svd {
namespace {

template <class Scalar>
bool decompose(const Layout& layout, const Segment<Scalar>* segments, int count, void* scratch,
               void (*pause)()) {
  const auto run = [&](auto m, auto n) {
    return decompose_segments(layout, m, n, segments, count, scratch, pause);
  };
  if (layout.rows == 2 && layout.columns == 2) return run(Fixed<2>{}, Fixed<2>{});
  if (layout.rows == 3 && layout.columns == 3) return run(Fixed<3>{}, Fixed<3>{});
  return run(layout.rows, layout.columns);
}

template <class Scalar>
constexpr LaneKernel<Scalar> kKernel{lanes::kWidth<RealOf<Scalar>>, Workspace<Scalar, Index>::bytes,
                                     decompose<Scalar>, thin_product<RealOf<Scalar>>};

}  // namespace

const LaneKernels* built_kernels() {
  static constexpr LaneKernels kKernels{kKernel<float>, kKernel<double>,
                                        kKernel<std::complex<float>>, kKernel<Complex>};
  return &kKernels;
}

}  // namespace tvsvd::svd
