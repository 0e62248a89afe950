// Estimates the noise of a stream, and notices outliers, from the samples so far.
#pragma once

#include <array>
#include <functional>

#include "tracking/noise/outliers.hpp"

namespace tvsvd::tracking {

class NoiseEstimator {
 public:
  // A `precise` one probes often. Otherwise the level only has to say where to warn, and be cheap.
  NoiseEstimator(const Sketch& sketch, bool precise) : sketch_(sketch), precise_(precise) {
    std::fill_n(window_.begin(), kProbeSamples * sketch.reals, 0.0);
  }

  // How many of the coming samples it has no use for. skip() passes over them.
  Index unwanted() const { return unwanted_; }
  void skip(Index samples) {
    unwanted_ -= samples;
    count_ += static_cast<double>(samples);
  }

  // Takes the sketch of the next sample. Returns how many samples before it should be given the
  // new level too, which is 0 unless the level rose suddenly or the first estimate is now complete.
  Index add(const double* sums, double elapsed);
  // The root mean square error of one entry, or 0 for clean data.
  double level() const { return level_; }
  // Where level() is 0, the errors that were taken for rounding, relative to the largest sum. They
  // can still split a tie. Only a precise estimator measures them.
  double faint_share() const { return faint_share_; }
  // Whether the first estimate is complete.
  bool settled() const { return probes_ == kProbesInMedian; }

  void transfer(Archive& archive);

 private:
  struct Probe {
    double level;
    bool rough;
    double faint_share;  // Or 0 if the signal hides it.
  };
  using Row = std::array<double, kProbeSamples>;

  double* newest() { return window_.data() + newest_ * sketch_.reals; }
  Probe probe();
  void record(Probe probe);
  void update_level(double latest);

  Sketch sketch_;
  bool precise_;
  // The latest different samples, in a ring, and the time that led to each.
  alignas(16) std::array<double, kProbeSamples * kSketchReals> window_;
  Row steps_{};
  Index newest_ = 0;
  Index filled_ = 0;
  Index until_probe_ = kProbeSamples;
  Index unwanted_ = 0;
  double held_ = 0;   // Time spent on repeats of the newest.
  double count_ = 0;  // Of all samples.
  // The latest probes, newest first. A smooth one's level is negated.
  std::array<double, kProbesInMedian> levels_{};
  std::array<double, kProbesInMedian> places_{};
  Index probes_ = 0;
  double mean_ = 0;
  double weight_ = 0;
  double level_ = 0;
  double faint_share_ = 0;
};

// The estimator and the outlier detector, as a problem needs them.
class NoiseMonitor {
 public:
  NoiseMonitor(const Problem& problem, const Sketch& sketch)
      : estimator_(sketch, problem.tolerates_noise),
        outliers_(sketch),
        sketch_(sketch),
        estimates_(problem.estimates_noise),
        tolerates_(problem.tolerates_noise) {}

  template <class Scalar>
  struct Samples {
    std::function<const Scalar*(Index)> at;
    Layout layout;
    Index count;
    const double* times;  // Null for steps of 1.
    double first_elapsed;
  };

  // Writes the levels that are not zero, if they are estimated, and flags suspects, if noise is
  // tolerated. Faint levels are negated, since they are used but not reported. Returns whether it
  // wrote any level.
  template <class Scalar>
  bool scan(const Samples<Scalar>& samples, RealOf<Scalar>* levels, char* suspects);

  void transfer(Archive& archive) {
    if (estimates_) estimator_.transfer(archive);
    if (tolerates_) outliers_.transfer(archive);
  }

 private:
  NoiseEstimator estimator_;
  OutlierDetector outliers_;
  Sketch sketch_;
  bool estimates_;
  bool tolerates_;
};

}  // namespace tvsvd::tracking
