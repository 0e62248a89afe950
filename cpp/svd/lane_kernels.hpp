// The boundary between the library and the kernels built for each instruction set.
#pragma once

#include <atomic>
#include <tuple>

#include "svd/segment.hpp"

namespace tvsvd::svd {

inline constexpr Index kScratchAlignment = 64;
inline constexpr Index kMostLaneColumns = 64;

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
};

template <class Scalar>
struct LaneKernel {
  int width;
  Index (*scratch_bytes)(Index rows, Index columns);
  // Decomposes up to `width` segments side by side, one in each lane. `pause` is called now and
  // then, and may throw. Returns false if a sample did not converge.
  bool (*decompose)(const Layout& layout, const Segment<Scalar>* segments, int count, void* scratch,
                    void (*pause)());
  void (*thin_product)(const ThinProduct<RealOf<Scalar>>& product);
};

using LaneKernels = std::tuple<LaneKernel<float>, LaneKernel<double>,
                               LaneKernel<std::complex<float>>, LaneKernel<Complex>>;

// Defined in each _lanes_* module.
const LaneKernels* built_kernels();

// Set in the library when Python has chosen one of those modules.
inline std::atomic<const LaneKernels*> active_kernels{nullptr};

}  // namespace tvsvd::svd
