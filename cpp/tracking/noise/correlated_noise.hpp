// Noise that is correlated in time, from sixth differences at the strides 2, 4, 8, ... Those of a
// smooth signal grow 64 times with each doubling of the stride, and those of noise level off.
#pragma once

#include "tracking/noise/differences.hpp"

namespace tvsvd::tracking {

// A typical ratio of two sets of numbers, in which each entry has one vote.
class PooledRatio {
 public:
  void add(Pair vote, Pair above, Pair below) {
    const Pair weight = vote / (above + below + kTiny);
    above_ += above * weight;
    below_ += below * weight;
  }
  double votes() const { return total(above_ + below_); }
  double value() const { return total(above_) / (total(below_) + kTiny); }

 private:
  Pair above_{};
  Pair below_{};
};

class CorrelatedNoise {
 public:
  explicit CorrelatedNoise(Index pairs) : pairs_(pairs) {}

  // Takes the differences at the stride 2^power that end at sample `number`, if it wants them.
  bool wants(Index power, Index number, bool noisy) const;
  void add(Index power, Index number, const Differences& differences);
  // Renews the levels. `white` has the standard deviations that neighbouring samples show.
  void update(const Row& white, const Pyramid& samples, double count);
  void forget() {
    counts_ = {};
    found_at_ = 0;
  }

  // Zero where they would add nothing to the white ones.
  Pair level(Index e) const { return found_ ? level_[e] : Pair{}; }
  bool found() const { return found_; }

  void transfer(Archive& archive);

 private:
  enum class Scatter { kSignal, kKinks, kNoise };

  // Ratios of the differences at successive strides, pooled over the entries that have a vote.
  struct Growth {
    double votes = 0;
    double in = 0;      // Into one stride.
    double out = 0;     // Out of it, if the next stride has been seen enough to confirm a plateau.
    double before = 0;  // Into the stride before.
    double mean = 0;    // Over all strides so far.
    double steepest = 0;
    double flattest = HUGE_VAL;
    double least_rise = HUGE_VAL;  // From any shorter stride to this one.
    bool confirmable = false;
  };

  Pair mean(Index power, Index e) const { return means_[power * pairs_ + e]; }
  Pair vote(Index power, Index e) const;
  PooledRatio growth_into(Index to, Index power) const;
  Growth growth_up_to(Index power, const PooledRatio& last) const;
  double least_range(Index power, const Growth& growth) const;
  Scatter scatter_below(Index power) const;
  bool raise_to_plateau(Index power, const Row& white, const Pyramid& samples);

  Index pairs_;
  Row means_;  // For each stride, of the differences that exceed their rounding.
  std::array<double, kStrides> counts_{};
  std::array<double, kStrides> taken_at_{};
  std::array<double, kStrides> strays_{};  // The share of differences far from their mean.
  std::array<double, kStrides> peaks_{};   // The share of those well above it.
  Row level_;
  Row earlier_;  // Scratch.
  bool found_ = false;
  double found_at_ = 0;  // The count of samples when a plateau was last seen.
};

}  // namespace tvsvd::tracking
