// Estimates the noise of a stream, and notices outliers, from the samples so far.
#pragma once

#include <functional>

#include "tracking/noise/correlated_noise.hpp"
#include "tracking/noise/noise.hpp"
#include "tracking/noise/outliers.hpp"
#include "tracking/noise/white_noise.hpp"

namespace tvsvd::tracking {

// Consecutive samples of one stream.
struct MonitoredSamples {
  std::function<void(Index, Pair*)> read;
  Index count;
  const double* times;  // Null for steps of 1.
  double first_elapsed;
  // The caller's variances for each tile, relative to their mean, or null. They may stay the same.
  const double* given = nullptr;
  Index given_stride = 0;
};

// Scratch, which many streams may share.
struct MonitorScratch {
  explicit MonitorScratch(const Entries& entries)
      : differences(entries), row(entries.pairs), earlier(entries.pairs), levels(entries.pairs) {}

  Differences differences;
  Row row;
  Row earlier;
  Row levels;
};

class NoiseMonitor {
 public:
  NoiseMonitor(const Problem& problem, const Entries& entries);

  // Fills `record`. `levels` has the caller's level for each sample, or zeros to estimate into.
  template <class Real>
  void scan(const MonitoredSamples& samples, Real* levels, NoiseRecord& record,
            MonitorScratch& scratch);

  // Fills `record` with the pattern of the last sample, which lasts until the next scan.
  void recall(NoiseRecord& record) const {
    record = {};
    if (variances_in_use_.empty()) return;
    const double most = *std::max_element(variances_in_use_.begin(), variances_in_use_.end());
    record.patterns = {{0, level_in_use_, variances_in_use_.data(), std::sqrt(most), 0}};
  }

  void transfer(Archive& archive);

 private:
  enum class News { kNone, kLevels, kEarlierLevels };

  Index unwanted() const;
  News add(double time, MonitorScratch& scratch);
  News update(MonitorScratch& scratch, bool provisional = false);
  void find_levels(const Pair* sample, const Pair* earlier, MonitorScratch& scratch);
  double pool_levels();
  void note(Index first, NoiseRecord& record) const;
  void date_back(const MonitoredSamples& samples, Index last, Index reach, NoiseRecord& record,
                 MonitorScratch& scratch);
  NoisePattern compared(NoisePattern measured, const double* given, double level) const;

  Entries entries_;
  bool estimates_;
  bool tolerates_;
  // Exact factors need the levels only for warnings, so they pass over samples while all is steady.
  bool precise_;
  Pyramid samples_;
  WhiteNoise white_;
  CorrelatedNoise correlated_;
  OutlierDetector outliers_;
  Index count_ = 0;  // Of the samples that were not repeats.
  double clock_ = 0;
  Index dense_until_ = kProbeSamples;
  Index updated_ = 0;         // The count at the last update.
  Index contradictions_ = 0;  // Successive probes that did not fit the levels.
  Index risen_from_ = 0;      // The count that the last sudden rise is dated back to.
  double rounding_ = 0;       // The level of an entry below which noise is faint.
  // What holds now. A faint level is relative to the largest entry, if noise is tolerated.
  NoisePattern pattern_;
  std::vector<double> variances_;
  double level_in_use_ = 0;
  std::vector<double> variances_in_use_;
};

// Faint levels are used, but not reported.
template <class Real>
void hide_faint_levels(const NoiseRecord& record, Real* levels, Index count) {
  for (auto pattern = record.patterns.rbegin(); pattern != record.patterns.rend(); ++pattern) {
    if (pattern->faint) std::fill(levels + pattern->first, levels + count, Real(0));
    count = pattern->first;
  }
}

}  // namespace tvsvd::tracking
