// The noise of the samples, as the follower is told it.
#pragma once

#include <algorithm>
#include <vector>

#include "core/types.hpp"

namespace tvsvd::tracking {

// What holds from one sample on.
struct NoisePattern {
  Index first = 0;
  double level = 0;  // The root mean square over the entries, if it is estimated.
  // The variance of each tile, relative to the mean. Null if they are all alike.
  const double* variances = nullptr;
  double peak = 1;  // The root of the largest of those.
  // The share of the variance that is new at each sample, and so averages out.
  double white_share = 1;
  bool faint = false;       // Whether it could be the rounding of clean data.
  bool tentative = false;   // Whether it rests on few samples.
  bool overstated = false;  // Whether it was given, and some entries plainly have far less.
};

// At one sample.
struct Noise {
  static constexpr NoisePattern kUniform{};

  double largest() const { return level * pattern->peak; }

  double level = 0;  // The root mean square error of one entry.
  const NoisePattern* pattern = &kUniform;
};

// The patterns of some consecutive samples of one stream.
struct NoiseRecord {
  const NoisePattern* at(Index sample) const {
    const auto later = [](Index i, const NoisePattern& pattern) { return i < pattern.first; };
    const auto next = std::upper_bound(patterns.begin(), patterns.end(), sample, later);
    return next == patterns.begin() ? &Noise::kUniform : &*(next - 1);
  }

  std::vector<NoisePattern> patterns;
  std::vector<std::vector<double>> variances;  // That they point to.
  std::vector<char> suspects;                  // Flags samples that may be outliers, or is empty.
  bool noisy = false;                          // Whether any level is not zero.
};

}  // namespace tvsvd::tracking
