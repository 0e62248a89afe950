// The boundary between the library and the kernels built for each instruction set.
#pragma once

#include <atomic>
#include <tuple>

#include "tracking/decomposer.hpp"

namespace tvsvd::svd {

using namespace tracking;

// y = a x, or a' x if `transposed`, for `count` columns x. All are packed and column-major.
template <class Real>
struct ThinProduct {
  const Real* a;
  Index rows;
  Index columns;
  bool transposed;
  const Real* x;
  Index count;
  Real* y;
  Real* z = nullptr;  // If given with `transposed`, a y, from the same reading of a.
};

// Segments to decompose side by side, one in each lane.
template <class Scalar>
struct LaneTask {
  Layout layout;
  Index rank;  // The largest triplets that must be linked.
  const Segment<Scalar>* segments;
  int count;
  void* scratch;
  void (*checkpoint)();  // Called now and then; may throw.
};

template <class Scalar>
struct LaneKernel {
  int width;
  Index (*scratch_bytes)(Index rows, Index columns);
  bool (*decompose)(const LaneTask<Scalar>& task);  // False if it did not converge.
  void (*thin_product)(const ThinProduct<RealOf<Scalar>>& product);
};

using LaneKernels = std::tuple<LaneKernel<float>, LaneKernel<double>,
                               LaneKernel<std::complex<float>>, LaneKernel<Complex>>;

// Defined in each _lanes_* module.
const LaneKernels* built_kernels();

// Set in the library when Python has chosen one of those modules.
inline std::atomic<const LaneKernels*> active_kernels{nullptr};

}  // namespace tvsvd::svd
