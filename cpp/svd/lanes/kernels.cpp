#include "svd/lane_kernels.hpp"

namespace tvsvd::svd {

const LaneKernels* built_kernels() {
  static constexpr LaneKernels kKernels{};
  return &kKernels;
}

}  // namespace tvsvd::svd
