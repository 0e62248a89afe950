// The boundary between the library and the Hermitian path kernels built for each instruction set.
#pragma once

#include <atomic>
#include <tuple>

#include "tracking/decomposer.hpp"

namespace tvsvd::eig {

// Segments to decompose side by side, one in each lane.
template <class Scalar>
struct HermitianLaneTask {
  tracking::Layout layout;
  const tracking::Segment<Scalar>* segments;
  int count;
  void* scratch;
  void (*checkpoint)();  // Called now and then; may throw.
};

template <class Scalar>
struct HermitianLaneKernel {
  int width;
  Index (*scratch_bytes)(Index n);
  bool (*decompose)(const HermitianLaneTask<Scalar>& task);  // False if it did not converge.
};

using HermitianLaneKernels =
    std::tuple<HermitianLaneKernel<float>, HermitianLaneKernel<double>,
               HermitianLaneKernel<std::complex<float>>, HermitianLaneKernel<Complex>>;

// Defined in each _lanes_* module.
const HermitianLaneKernels* built_hermitian_kernels();

// Set in the library when Python has chosen one of those modules.
inline std::atomic<const HermitianLaneKernels*> active_hermitian_kernels{nullptr};

}  // namespace tvsvd::eig
