// Noise that is correlated in time, from sixth differences at the strides 2, 4, 8, ... Those of a
// smooth signal grow 64 times with each doubling of the stride, and those of noise level off.
#pragma once

#include "tracking/noise/differences.hpp"

namespace tvsvd::tracking {

class CorrelatedNoise {
 public:
  explicit CorrelatedNoise(Index pairs) : pairs_(pairs) {}

  // Takes the differences at the stride 2^power.
  void add(Index power, const Differences& differences);
  // Renews the levels. `white` has the standard deviations that neighbouring samples show.
  void update(const Row& white, const Pyramid& samples);
  void forget() { counts_ = {}; }

  // Zero where they would add nothing to the white ones.
  Pair level(Index e) const { return found_ ? level_[e] : Pair{}; }
  bool found() const { return found_; }

  void transfer(Archive& archive);

 private:
  enum class Scatter { kSignal, kKinks, kNoise };

  Scatter scatter_below(Index power) const;
  bool raise_to_plateau(Index power, const Row& white, const Pyramid& samples);

  Index pairs_;
  Row means_;  // For each stride, of the differences that exceed their rounding.
  std::array<double, kStrides> counts_{};
  std::array<double, kStrides> strays_{};  // The share of differences far from their mean.
  std::array<double, kStrides> peaks_{};   // The share of those well above it.
  Row level_;
  bool found_ = false;
};

}  // namespace tvsvd::tracking
