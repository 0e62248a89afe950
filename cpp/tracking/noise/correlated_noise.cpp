#include "tracking/noise/correlated_noise.hpp"

namespace tvsvd::tracking {
namespace {

constexpr double kDifferencesInMean = 48;
constexpr double kGaussianPeaks = 0.15;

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

}  // namespace

void CorrelatedNoise::add(Index power, const Differences& differences) {
  constexpr double kClipped = 5;
  constexpr double kPeak = 1.8;
  constexpr double kUnclipped = 4;  // The first few, whose mean is too rough to clip by.
  means_.resize(std::max<std::size_t>(means_.size(), (power + 1) * pairs_));
  const double count = counts_[power] = std::min(counts_[power] + 1, kDifferencesInMean);
  Pair votes{};
  Pair strays{};
  Pair peaks{};
  for (Index e = 0; e < pairs_; ++e) {
    Pair& mean = means_[power * pairs_ + e];
    const Pair rounding = differences.rounding[e];
    Pair reading = differences.highest[e] > rounding ? differences.highest[e] : Pair{};
    const Pair vote = reading + mean > 0 ? both(1) : both(0);
    votes += vote;
    strays += (reading > kClipped * mean) | (reading < mean / (2 * kClipped)) ? vote : Pair{};
    peaks += reading > kPeak * mean ? vote : Pair{};
    if (count > kUnclipped) reading = mean > 0 ? smaller(reading, kClipped * mean) : reading;
    mean = count > 1 ? mean + (reading - mean) / count : reading;
  }
  // What is left of errors in the times is no noise of the entries either.
  const double share = differences.jittered ? 1
                       : count > 1          ? total(strays) / (total(votes) + kTiny)
                                            : 0;
  strays_[power] += (share - strays_[power]) / count;
  if (count <= kUnclipped) peaks_[power] = kGaussianPeaks;
  if (count > kUnclipped)
    peaks_[power] +=
        (total(peaks) / (total(votes) + kTiny) - peaks_[power]) / (count - kUnclipped + 1);
}

// Whether the differences at the strides below this one scatter as Gaussian noise does. Those of
// resonances and kinks are far more uneven, and those of a ripple have no peaks.
CorrelatedNoise::Scatter CorrelatedNoise::scatter_below(Index power) const {
  constexpr double kMostStrays = 0.3;  // Noise has a tenth.
  constexpr double kMostKinkGrowth = 5;
  const Index shorter = std::max<Index>(power - 2, 1);
  if (strays_[shorter] > kMostStrays) return Scatter::kSignal;
  if (std::max(peaks_[shorter], peaks_[std::max<Index>(power - 1, 1)] - kGaussianPeaks / 2) <
      kGaussianPeaks / 4)
    return Scatter::kSignal;
  const auto growth_from = [&](Index from) {
    PooledRatio growth;
    for (Index e = 0; e < pairs_ && counts_[from + 1] > 0; ++e) {
      growth.add(both(1), means_[(from + 1) * pairs_ + e], means_[from * pairs_ + e]);
    }
    return growth.value();
  };
  // More than a smooth signal's growth means that the first differences have all missed the kinks.
  if (*std::max_element(&strays_[1], &strays_[shorter + 1]) <= kMostStrays &&
      growth_from(1) < 100) {
    return Scatter::kNoise;
  }
  return growth_from(2) < kMostKinkGrowth ? Scatter::kKinks : Scatter::kSignal;
}

// Returns whether the differences at this stride level off above the levels so far.
bool CorrelatedNoise::raise_to_plateau(Index power, const Row& white, const Pyramid& samples) {
  // The growth of one entry scatters widely. A random walk's is 1.41, and that of kinks 2.8.
  constexpr double kMostOwnGrowth = 8;
  constexpr double kLeastGrowth = 0.55;
  constexpr double kLevelGrowth = 1.8;
  constexpr double kBendingGrowth = 4.5;
  // A signal levels off too, once the stride exceeds its period. But then it spans all the range.
  // Where the next stride cannot confirm the plateau yet, the range must be wider still.
  constexpr double kLeastRange = 7;
  constexpr double kLeastRangeUnconfirmed = 10;
  const bool confirmable = power + 1 < kStrides && counts_[power + 1] >= 2;
  const Pair* at = &means_[power * pairs_];
  const auto shorter = [&](Index e) {
    return power > 1 ? at[e - pairs_] : white[e] / kSigmaOfMean;
  };
  const auto vote = [&](Index e) {
    const Pair less = smaller(at[e], shorter(e));
    return larger(at[e], shorter(e)) < kMostOwnGrowth * less ? both(1) : both(0);
  };
  PooledRatio in;
  PooledRatio out;
  for (Index e = 0; e < pairs_; ++e) {
    in.add(vote(e), at[e], shorter(e));
    if (confirmable) out.add(vote(e), at[e + pairs_], at[e]);
  }
  const double growth = confirmable ? out.value() : in.value();
  if (std::min(in.value(), growth) < kLeastGrowth || in.value() > kBendingGrowth) return false;
  // On a short path the signal may take over at the next stride already.
  if (confirmable && growth > kLevelGrowth &&
      (in.value() > kLevelGrowth || counts_[power + 1] > 16))
    return false;
  // The shorter stride has seen twice as many differences.
  const auto plateau = [&](Index e) {
    return (at[e] + shorter(e) * (2 * in.value())) * (kSigmaOfMean / 3);
  };
  PooledRatio excess;
  for (Index e = 0; e < pairs_; ++e) excess.add(vote(e), plateau(e), white[e]);
  // Successive differences share most of their samples.
  const double scatter = 1 / std::sqrt(excess.votes() * (1 + counts_[power] / 3));
  if (excess.value() < 1.1 + 2.5 * scatter) return false;
  const bool confirmed = confirmable && std::max(growth, in.value() - 0.2) <= kLevelGrowth;
  // Noise that was interpolated or rounded has kinks, but so has an exact table.
  if (scatter_below(power) < (confirmed ? Scatter::kKinks : Scatter::kNoise)) return false;
  const double least_range =
      confirmed ? kLeastRange : kLeastRangeUnconfirmed * std::max(in.value(), 1.0);
  // A few entries may seem to by chance, so it takes a quarter of them, or one that does by far.
  constexpr double kByFar = 8;
  double spanning = 0;
  for (Index real = 0; real < 2 * pairs_ && 4 * spanning < in.votes(); ++real) {
    if (vote(real / 2)[real % 2] == 0) continue;
    const double span = samples.range(real) / (least_range * plateau(real / 2)[real % 2]);
    spanning += span > kByFar ? in.votes() : span > 1 ? 1 : 0;
  }
  if (4 * spanning < in.votes()) return false;
  // Differences that still grow will do so for some more strides.
  const double further = std::clamp(std::min(in.value(), growth), 1.0, 1.5);
  for (Index e = 0; e < pairs_; ++e) {
    const Pair raised = plateau(e) * abs2(further);
    level_[e] = vote(e) > 0 ? (level_[e] > white[e] ? larger((raised + level_[e]) / 2, raised / 1.2)
                                                    : raised)
                            : level_[e];
  }
  return true;
}

void CorrelatedNoise::update(const Row& white, const Pyramid& samples) {
  level_ = white;
  found_ = false;
  for (Index power = 1; power < kStrides; ++power) {
    const bool seen = counts_[power] > 0 && (power == 1 || counts_[power - 1] >= 2);
    found_ |= seen && raise_to_plateau(power, white, samples);
  }
  for (Index e = 0; e < pairs_; ++e) level_[e] = level_[e] > white[e] ? level_[e] : Pair{};
}

void CorrelatedNoise::transfer(Archive& archive) {
  means_.resize(kStrides * pairs_);
  level_.resize(pairs_);
  archive.array("stride_means", means_);
  archive.array("stride_counts", counts_);
  archive.array("stride_strays", strays_);
  archive.array("stride_peaks", peaks_);
  archive.array("correlated_level", level_);
  archive.integer("correlated_is_found", found_);
}

}  // namespace tvsvd::tracking
