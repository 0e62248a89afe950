// Predicts a matrix from its last samples. The matrix is smoother than its factors, so it is the
// matrix that is extrapolated, by whichever polynomial fit would have done best lately.
#pragma once

#include "tracking/algebra/recent_samples.hpp"

namespace tvsvd::tracking {

inline constexpr Index kForecastSamples = 16;

// `past` holds at least one sample. `out` also serves as scratch.
void forecast(const RecentSamples<double>& past, double t, double* out);

}  // namespace tvsvd::tracking
