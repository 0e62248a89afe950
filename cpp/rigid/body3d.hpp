// Many bodies in three dimensions, on vector lanes and threads.
#pragma once

#include "rigid/lane_kernels.hpp"

namespace tvsvd::rigid {

// Takes all the steps, or reports one that failed: the same one for any number of workers.
FailedStep integrate_3d(const Bodies3d& bodies, int workers);

}  // namespace tvsvd::rigid
