#include "tracking/noise/correlated_noise.hpp"

namespace tvsvd::tracking {
namespace {

constexpr double kDifferencesInMean = 48;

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
  constexpr double kUnclipped = 4;  // The first few, whose mean is too rough to clip by.
  means_.resize(std::max<std::size_t>(means_.size(), (power + 1) * pairs_));
  const double count = counts_[power] = std::min(counts_[power] + 1, kDifferencesInMean);
  Pair votes{};
  Pair strays{};
  for (Index e = 0; e < pairs_; ++e) {
    Pair& mean = means_[power * pairs_ + e];
    const Pair rounding = differences.rounding[e];
    Pair reading = differences.highest[e] > rounding ? differences.highest[e] : Pair{};
    const Pair vote = reading + mean > 0 ? both(1) : both(0);
    votes += vote;
    strays += (reading > kClipped * mean) | (reading < mean / (2 * kClipped)) ? vote : Pair{};
    if (count > kUnclipped) reading = mean > 0 ? smaller(reading, kClipped * mean) : reading;
    mean = count > 1 ? mean + (reading - mean) / count : reading;
  }
  const double share = count > 1 ? total(strays) / (total(votes) + kTiny) : 0;
  strays_[power] += (share - strays_[power]) / count;
}

// Returns whether the differences at this stride level off above the levels so far.
bool CorrelatedNoise::raise_to_plateau(Index power, const Pyramid& samples) {
  // The growth of one entry scatters widely. A random walk's is 1.41, and that of kinks 2.8.
  constexpr double kMostOwnGrowth = 6;
  constexpr double kLeastGrowth = 0.6;
  constexpr double kMostGrowthIn = 2;
  constexpr double kMostGrowthOut = 1.7;
  // Gaussian noise has under a tenth, and sharp resonances and jumps over a half.
  constexpr double kMostStrays = 0.35;
  // A signal levels off too, once the stride exceeds its period. But then it spans all the range.
  constexpr double kLeastRange = 7;
  if (strays_[std::max<Index>(power - 2, 1)] > kMostStrays) return false;
  const Pair* at = &means_[power * pairs_];
  const auto shorter = [&](Index e) {
    return power > 1 ? at[e - pairs_] : level_[e] / kSigmaOfMean;
  };
  const auto vote = [&](Index e) {
    const auto alike = [](Pair x, Pair y) {
      return (x < kMostOwnGrowth * y) & (y < kMostOwnGrowth * x);
    };
    return alike(at[e], shorter(e)) & (at[e + pairs_] < kMostOwnGrowth * at[e]) ? both(1) : both(0);
  };
  PooledRatio in;
  PooledRatio out;
  for (Index e = 0; e < pairs_; ++e) {
    in.add(vote(e), at[e], shorter(e));
    out.add(vote(e), at[e + pairs_], at[e]);
  }
  if (in.votes() == 0 || std::min(in.value(), out.value()) < kLeastGrowth ||
      in.value() > kMostGrowthIn || out.value() > kMostGrowthOut) {
    return false;
  }
  // The shorter stride has seen twice as many differences.
  const auto plateau = [&](Index e) {
    return (at[e] + shorter(e) * (2 * in.value())) *
           (kSigmaOfMean / 3 * std::max(out.value(), 1.0));
  };
  PooledRatio excess;
  for (Index e = 0; e < pairs_; ++e) excess.add(vote(e), plateau(e), level_[e]);
  // Successive differences share most of their samples.
  const double independent = excess.votes() * (1 + counts_[power + 1] / 3);
  if (excess.value() < 1.1 + 2 / std::sqrt(independent)) return false;
  bool spans = false;
  for (Index real = 0; real < 2 * pairs_ && !spans; ++real) {
    spans = vote(real / 2)[real % 2] > 0 &&
            samples.range(real) > kLeastRange * plateau(real / 2)[real % 2];
  }
  for (Index e = 0; e < pairs_ && spans; ++e) level_[e] = larger(level_[e], vote(e) * plateau(e));
  return spans;
}

void CorrelatedNoise::update(const Row& white, const Pyramid& samples) {
  constexpr double kFewest = 2;
  level_ = white;
  found_ = false;
  for (Index power = 1; power + 1 < kStrides; ++power) {
    const bool seen = counts_[power + 1] >= kFewest && counts_[power] >= kFewest &&
                      (power == 1 || counts_[power - 1] >= kFewest);
    found_ |= seen && raise_to_plateau(power, samples);
  }
  for (Index e = 0; e < pairs_; ++e) level_[e] = level_[e] > white[e] ? level_[e] : Pair{};
}

void CorrelatedNoise::transfer(Archive& archive) {
  means_.resize(kStrides * pairs_);
  level_.resize(pairs_);
  archive.array("stride_means", means_);
  archive.array("stride_counts", counts_);
  archive.array("stride_strays", strays_);
  archive.array("correlated_level", level_);
  archive.integer("correlated_is_found", found_);
}

}  // namespace tvsvd::tracking
