#include "tracking/noise/correlated_noise.hpp"

namespace tvsvd::tracking {
namespace {

constexpr double kDifferencesInMean = 48;
constexpr double kLongestDoubt = 256;  // In samples.
constexpr double kGaussianPeaks = 0.15;
constexpr double kBendingGrowth = 4.5;  // Differences that grow by more are not levelling off.
constexpr double kWalkGrowth = 2;  // Differences that never grew by more are like a random walk's.

}  // namespace

// Neighbouring differences share most of their samples, so once there are many, few more will do.
bool CorrelatedNoise::wants(Index power, Index number, bool noisy) const {
  const double count = counts_[power];
  const double spacing = count < 6                    ? 0
                         : count < 12                 ? 8
                         : count < 24                 ? 16
                         : count < kDifferencesInMean ? 32
                         : noisy                      ? 64
                                                      : 512;
  return static_cast<double>(number) >= taken_at_[power] + spacing;
}

void CorrelatedNoise::add(Index power, Index number, const Differences& differences) {
  constexpr double kClipped = 5;
  constexpr double kPeak = 1.8;
  constexpr double kUnclipped = 4;  // The first few, whose mean is too rough to clip by.
  means_.resize(std::max<std::size_t>(means_.size(), (power + 1) * pairs_));
  taken_at_[power] = static_cast<double>(number);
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
    strays += where((reading > kClipped * mean) | (2 * kClipped * reading < mean), vote);
    peaks += reading > kPeak * mean ? vote : Pair{};
    if (count > kUnclipped) reading = mean > 0 ? smaller(reading, kClipped * mean) : reading;
    mean = count > 1 ? mean + (reading - mean) * (1 / count) : reading;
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

// The entries whose differences could be levelling off at this stride.
Pair CorrelatedNoise::vote(Index power, Index e) const {
  // The growth of one entry scatters widely.
  constexpr double kMostOwnGrowth = 8;
  const Pair at = mean(power, e);
  const Pair shorter = mean(power - 1, e);
  return larger(at, shorter) < kMostOwnGrowth * smaller(at, shorter) ? both(1) : both(0);
}

// Of the differences into the stride `to`, among the entries that have a vote at `power`.
PooledRatio CorrelatedNoise::growth_into(Index to, Index power) const {
  PooledRatio ratio;
  for (Index e = 0; e < pairs_; ++e) ratio.add(vote(power, e), mean(to, e), mean(to - 1, e));
  return ratio;
}

CorrelatedNoise::Growth CorrelatedNoise::growth_up_to(Index power, const PooledRatio& last) const {
  const auto into = [&](Index to) { return growth_into(to, power); };
  Growth growth;
  growth.votes = last.votes();
  growth.in = growth.before = last.value();
  double rise = growth.in;
  for (Index to = power - 1; to > 0; --to) {
    const double value = into(to).value();
    if (to == power - 1) growth.before = value;
    growth.flattest = std::min(growth.flattest, value);
    // Neighbouring samples may show no noise at all, if it was filtered.
    if (to > 1) growth.steepest = std::max(growth.steepest, value);
    growth.least_rise = std::min(growth.least_rise, rise *= value);
  }
  growth.mean = std::pow(rise, 1 / static_cast<double>(power));
  growth.confirmable = power + 1 < kStrides && counts_[power + 1] >= 2;
  growth.out = growth.confirmable ? into(power + 1).value() : growth.in;
  return growth;
}

// How many times its level the range of an entry must be, if this plateau is to be noise. A signal
// levels off too, once the stride exceeds its period, but then it spans all the range.
double CorrelatedNoise::least_range(Index power, const Growth& growth) const {
  // A random walk grows by 1.41, kinks by 2.8, and noise from a filter of order 4 by up to 13.
  constexpr double kLeastGrowth = 0.55;
  constexpr double kLevelGrowth = 1.8;
  constexpr double kFilteredGrowth = 18;
  constexpr double kChance = 1.25;
  constexpr Index kLongestFilter = 4;  // As a power of two.
  constexpr double kNever = HUGE_VAL;
  // A stride near the period of a signal sees less of it than shorter ones do.
  if (std::min({growth.in, growth.out, growth.least_rise}) < kLeastGrowth) return kNever;
  // On a short path the signal may take over at the next stride already. If it does so steeply,
  // its onset is what has lifted this one.
  if (growth.confirmable && growth.out > kLevelGrowth &&
      (growth.in > kLevelGrowth || counts_[power + 1] > 16 || growth.out > kFilteredGrowth)) {
    return kNever;
  }
  const bool confirmed =
      growth.confirmable && std::max(growth.out, growth.in - 0.2) <= kLevelGrowth;
  // Growth that picks up again is the signal's, as where resonances rise out of white noise.
  const double slower = std::min(kChance * std::max(growth.before, 1.0),
                                 kLevelGrowth * std::max(growth.flattest, 1.0));
  if (!confirmed && growth.in > slower) return kNever;
  // Noise that was interpolated or rounded has kinks, but so has an exact table.
  if (scatter_below(power) < (confirmed ? Scatter::kKinks : Scatter::kNoise)) return kNever;
  const double steepest = power <= kLongestFilter ? kFilteredGrowth
                          : confirmed             ? kBendingGrowth
                                                  : kWalkGrowth;
  if (growth.steepest < steepest) {
    return confirmed ? 7 : 10 * std::max(growth.in, 1.0);
  }
  // What is as smooth as a signal must lie far below the rest of it, in most entries, for long.
  double moving = 0;
  for (Index e = 0; e < pairs_; ++e) moving += total(mean(power, e) > 0 ? both(1) : both(0));
  const bool lasting = counts_[power] >= 3 && growth.in <= kLevelGrowth;
  return power <= kLongestFilter + 1 && lasting && 4 * growth.votes > 3 * moving ? 50 : kNever;
}

// Returns whether the differences at this stride level off above the levels so far.
bool CorrelatedNoise::raise_to_plateau(Index power, const Row& white, const Pyramid& samples) {
  const PooledRatio last = growth_into(power, power);
  const double in = last.value();
  if (last.votes() == 0 || in > kBendingGrowth) return false;
  // The shorter stride has seen twice as many differences.
  const auto plateau = [&](Index e) {
    return (mean(power, e) + mean(power - 1, e) * (2 * in)) * (kSigmaOfMean / 3);
  };
  PooledRatio excess;
  for (Index e = 0; e < pairs_; ++e) excess.add(vote(power, e), plateau(e), white[e]);
  // Successive differences share most of their samples.
  const double scatter = 1 / std::sqrt(excess.votes() * (1 + counts_[power] / 3));
  if (excess.value() < 1.1 + 2.5 * scatter) return false;
  const Growth growth = growth_up_to(power, last);
  const double range = least_range(power, growth);
  if (range == HUGE_VAL) return false;
  // A few entries may seem to span it by chance, so it takes a quarter, or one that does by far.
  constexpr double kByFar = 8;
  double spanning = 0;
  for (Index real = 0; real < 2 * pairs_ && 4 * spanning < growth.votes; ++real) {
    if (vote(power, real / 2)[real % 2] == 0) continue;
    const double span = samples.range(real) / (range * plateau(real / 2)[real % 2]);
    spanning += span > kByFar ? growth.votes : span > 1 ? 1 : 0;
  }
  if (4 * spanning < growth.votes) return false;
  // Differences that have grown all along will do so for some more strides.
  const bool walks = growth.steepest < kWalkGrowth && growth.out > 1;
  const double lately = walks ? std::max(growth.in, growth.out) : std::min(growth.in, growth.out);
  const double strides = walks && power > 3 ? 3 : 2;
  const double further = std::pow(std::clamp(std::min(growth.mean, lately), 1.0, 1.5), strides);
  for (Index e = 0; e < pairs_; ++e) {
    const Pair raised = plateau(e) * further;
    const Pair joined = larger((raised + level_[e]) / 2, raised / 1.2);
    level_[e] = vote(power, e) > 0 ? (level_[e] > white[e] ? joined : raised) : level_[e];
  }
  return true;
}

void CorrelatedNoise::update(const Row& white, const Pyramid& samples, double count) {
  earlier_.swap(level_);
  level_ = white;
  bool raised = false;
  for (Index e = 0; e < pairs_ && !means_.empty(); ++e) means_[e] = white[e] / kSigmaOfMean;
  for (Index power = 1; power < kStrides; ++power) {
    const bool seen = counts_[power] > 0 && (power == 1 || counts_[power - 1] >= 2);
    raised |= seen && raise_to_plateau(power, white, samples);
  }
  if (raised) found_at_ = count;
  // A plateau that proves to be a slope may level off at the next stride, which takes twice as
  // long.
  found_ = raised || (found_ && count < 2 * found_at_ && count < found_at_ + kLongestDoubt);
  if (found_ && !raised) level_.swap(earlier_);
  for (Index e = 0; e < pairs_; ++e) level_[e] = level_[e] > white[e] ? level_[e] : Pair{};
}

void CorrelatedNoise::transfer(Archive& archive) {
  means_.resize(kStrides * pairs_);
  level_.resize(pairs_);
  archive.array("stride_means", means_);
  archive.array("stride_counts", counts_);
  archive.array("stride_taken_at", taken_at_);
  archive.array("stride_strays", strays_);
  archive.array("stride_peaks", peaks_);
  archive.array("correlated_level", level_);
  archive.integer("correlated_is_found", found_);
  archive.number("correlated_found_at", found_at_);
}

}  // namespace tvsvd::tracking
