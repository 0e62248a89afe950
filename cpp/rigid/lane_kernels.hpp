// The boundary between the library and the kernels built for each instruction set.
#pragma once

#include <atomic>

#include "core/types.hpp"

namespace tvsvd::rigid {

struct LaneKernels {};

// Defined in each _lanes_* module.
const LaneKernels* built_kernels();

// Set in the library when Python has chosen one of those modules.
inline std::atomic<const LaneKernels*> active_kernels{nullptr};

}  // namespace tvsvd::rigid
