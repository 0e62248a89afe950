#include "rigid/lane_kernels.hpp"

namespace tvsvd::rigid {

const LaneKernels* built_kernels() {
  static constexpr LaneKernels kKernels{};
  return &kKernels;
}

}  // namespace tvsvd::rigid
