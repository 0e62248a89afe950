#include "tracking/noise/noise.hpp"

#include "core/job.hpp"

namespace tvsvd::tracking {

Index NoiseEstimator::add(const double* sums, double elapsed) {
  ++count_;
  // A repeated sample says nothing new about the noise.
  if (filled_ > 0 && std::equal(sums, sums + sketch_.reals, newest())) {
    held_ += elapsed;
    return 0;
  }
  newest_ = newest_ + 1 == kProbeSamples ? 0 : newest_ + 1;
  std::copy_n(sums, sketch_.reals, newest());
  steps_[newest_] = std::exchange(held_, 0) + elapsed;
  filled_ = std::min(filled_ + 1, kProbeSamples);
  if (--until_probe_ > 0) return 0;

  const bool was_settled = settled();
  const double earlier = level_;
  record(probe());
  if (!was_settled) return settled() ? static_cast<Index>(count_) : 0;
  if (level_ <= kSuddenRise * earlier) return 0;
  return static_cast<Index>(count_ - places_[kProbesInMedian / 2 + 1]) + kProbeSamples;
}

void NoiseEstimator::record(Probe probe) {
  constexpr Index kSmoothInARow = 3;
  std::copy_backward(levels_.begin(), levels_.end() - 1, levels_.end());
  std::copy_backward(places_.begin(), places_.end() - 1, places_.end());
  levels_[0] = probe.rough ? probe.level : -probe.level;
  places_[0] = count_;
  probes_ = std::min(probes_ + 1, kProbesInMedian);
  update_level(probe.level);
  if (level_ > 0 || !precise_) {
    faint_share_ = 0;
  } else if (faint_share_ == 0) {
    faint_share_ = probe.faint_share;
  } else if (probe.faint_share > 0) {
    const double change = abs2(probe.faint_share) - abs2(faint_share_);
    faint_share_ = std::sqrt(abs2(faint_share_) + change / kProbesInMedian);
  }

  const auto smooth = [](double level) { return level <= 0; };
  const bool clean =
      level_ == 0 &&
      (probe.level == 0 || (probes_ >= kSmoothInARow &&
                            std::all_of(levels_.begin(), levels_.begin() + kSmoothInARow, smooth)));
  if (clean) probes_ = kProbesInMedian;
  until_probe_ = precise_ ? kProbeSpacing : kProbeSamples;
  const bool steady = settled() && probe.level < kSuddenRise * level_;
  if (precise_ || !(clean || steady)) return;
  filled_ = 0;
  unwanted_ = (clean ? kCleanProbeSpacing : kSteadyProbeSpacing) - kProbeSamples;
}

// The median decides whether there is noise and follows its changes; the mean makes it precise.
void NoiseEstimator::update_level(double latest) {
  constexpr double kChanged = 2;
  constexpr double kClipped = 2.5;
  const Index spoiled = precise_ ? 3 : 1;  // By one kink.
  const Index rough = std::count_if(levels_.begin(), levels_.end(), [](double x) { return x > 0; });
  // Noise of few entries often looks smooth by chance, so once found it is not given up lightly.
  const Index too_few =
      level_ > 0 && settled() ? 1 : std::max(probes_ / 2, std::min(probes_ - 1, spoiled));
  if (rough <= too_few) {
    level_ = mean_ = weight_ = 0;
    return;
  }
  std::array<double, kProbesInMedian> sorted{};
  for (Index i = 0; i < probes_; ++i) {
    // Counting ranks has no branches to mispredict.
    const double level = std::abs(levels_[i]);
    Index rank = 0;
    for (Index l = 0; l < i; ++l) rank += std::abs(levels_[l]) <= level ? 1 : 0;
    for (Index l = i + 1; l < probes_; ++l) rank += std::abs(levels_[l]) < level ? 1 : 0;
    sorted[rank] = level;
  }
  const double median = sorted[probes_ / 2];
  if (median == 0) {
    level_ = mean_ = weight_ = 0;
    return;
  }
  if (!settled() || weight_ < kProbesInMedian || median > kChanged * mean_ ||
      median < mean_ / (2 * kChanged)) {
    double squares = 0;
    for (Index i = 0; i < probes_; ++i) squares += abs2(std::min(sorted[i] / median, kClipped));
    weight_ = static_cast<double>(probes_);
    mean_ = median * std::sqrt(squares / weight_);
  } else {
    weight_ = std::min(weight_ + 1, kProbesInMean);
    mean_ *= std::sqrt(1 + (abs2(std::min(latest / mean_, kClipped)) - 1) / weight_);
  }
  level_ = std::max(mean_, median);
}

void NoiseEstimator::transfer(Archive& archive) {
  archive.numbers("noise_window", window_.data(), kProbeSamples * sketch_.reals);
  archive.array("noise_steps", steps_);
  archive.integer("noise_newest", newest_, kProbeSamples - 1);
  archive.integer("noise_filled", filled_, kProbeSamples);
  archive.integer("noise_until_probe", until_probe_, kProbeSamples);
  archive.integer("noise_unwanted", unwanted_, kCleanProbeSpacing);
  archive.number("noise_held", held_);
  archive.number("noise_count", count_);
  archive.array("noise_probe_levels", levels_);
  archive.array("noise_probe_places", places_);
  archive.integer("noise_probes", probes_, kProbesInMedian);
  archive.number("noise_mean", mean_);
  archive.number("noise_weight", weight_);
  archive.number("noise_level", level_);
  archive.number("noise_faint_share", faint_share_);
}

template <class Scalar>
bool NoiseMonitor::scan(const Samples<Scalar>& samples, RealOf<Scalar>* levels, char* suspects) {
  using Real = RealOf<Scalar>;
  constexpr Index kEntriesBetweenCheckpoints = 1 << 20;
  if (!estimates_ && !tolerates_) return false;
  bool wrote = false;
  alignas(16) std::array<double, kSketchReals> sums;
  const auto write = [&](Index first, Index end) {
    if (estimator_.faint_share() > 0) {
      for (Index i = first; i < end; ++i) {
        sketch_.fold(samples.at(i), samples.layout, sums.data());
        const Pair* pairs = pairs_of(sums.data());
        levels[i] = static_cast<Real>(-estimator_.faint_share() /
                                      scale_for(pairs, pairs, sketch_.reals / 2));
      }
    } else if (wrote || estimator_.level() > 0) {
      const double level = std::min<double>(estimator_.level(), std::numeric_limits<Real>::max());
      std::fill(levels + first, levels + end, static_cast<Real>(level));
    } else {
      return;
    }
    wrote = true;
  };
  Index work = 0;
  for (Index i = 0; i < samples.count; ++i) {
    if (const Index passed = std::min(estimator_.unwanted(), samples.count - i); passed > 0) {
      estimator_.skip(passed);
      write(i, i + passed);
      i += passed - 1;
      continue;
    }
    double elapsed = samples.first_elapsed;
    if (i > 0) {
      elapsed = samples.times == nullptr ? 1 : std::abs(samples.times[i] - samples.times[i - 1]);
    }
    sketch_.fold(samples.at(i), samples.layout, sums.data());
    if (tolerates_) suspects[i] = static_cast<char>(outliers_.add(sums.data(), elapsed));
    if (estimates_) {
      const Index earlier = estimator_.add(sums.data(), elapsed);
      write(std::max<Index>(i - earlier, 0), i + 1);
    }
    work += sketch_.entries + kSketchReals;
    if (work > kEntriesBetweenCheckpoints && i > 0) {
      checkpoint();
      work = 0;
    }
  }
  if (estimates_ && !estimator_.settled()) write(0, samples.count);
  return wrote;
}

#define TVSVD_INSTANTIATE(Scalar) \
  template bool NoiseMonitor::scan<Scalar>(const Samples<Scalar>&, RealOf<Scalar>*, char*);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
