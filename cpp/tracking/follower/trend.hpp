// Averages the values of a tie, to tell a small gap from none.
#pragma once

#include "tracking/follower/history.hpp"
#include "tracking/noise/noise.hpp"

namespace tvsvd::tracking {

// What the recent samples of a tie say of one curve's value.
struct Trend {
  // For the value less `origin`, over `unit`.
  static Trend of(const Curve& curve, double flip, Complex origin, double unit,
                  const Noise& noise) {
    const double white = kGainOfMean / (2 - kGainOfMean);
    const double steady = white / std::max(noise.pattern->white_share, white);
    double memory = 1;  // Of the value before the tie, in the variance.
    const auto ages = static_cast<int>(std::min(curve.tied_samples, 15.0));
    for (int age = 0; age <= ages; ++age) memory *= abs2(1 - kGainOfMean);
    const double deviations =
        kClearMean + (kClearCorrelatedMean - kClearMean) * (steady - white) / (1 - white);
    return {(flip * curve.mean - origin) / unit,
            deviations * std::sqrt(steady + (1 - steady) * memory)};
  }

  Complex mean;
  double clear = HUGE_VAL;  // The multiple of one sample's noise that a new mean must exceed.
};

// Whether a gap with this standard deviation is surely open. `mean` is the old one.
inline bool is_open(Complex gap, Complex mean, double clear, double deviation) {
  const Complex new_mean = mean + kGainOfMean * (gap - mean);
  return abs2(gap) > abs2(kNoiseZero * deviation) ||
         (times(std::conj(new_mean), gap).real() > 0 && abs2(new_mean) > abs2(clear * deviation));
}

}  // namespace tvsvd::tracking
