// The noise of each entry that is independent from sample to sample. It comes from "probes": tenth
// differences of neighbouring samples.
#pragma once

#include "tracking/noise/differences.hpp"

namespace tvsvd::tracking {

class WhiteNoise {
 public:
  // A `precise` one also measures what could be rounding.
  WhiteNoise(const Entries& entries, bool precise) : entries_(entries), precise_(precise) {}

  // Takes a probe, whose window ends at sample `number`. Returns whether it contradicts the levels.
  bool add(const Window& window, const Differences& differences, Index number);
  // Renews the levels from the latest probes, or `afresh` from them alone. Returns their mean
  // ratio to the levels before.
  double update(bool afresh);

  bool found() const { return found_; }
  // Whether the levels move with the sizes of the entries.
  bool relative() const { return relative_; }
  // Whether rare probes will do. They would lag behind levels that grow.
  bool steady() const { return !found_ || (!relative_ && common_ < 1.2 && updates_ > 3); }
  // The standard deviations of pair e, if its entries have these sizes.
  Pair level(Index e, Pair size) const {
    if (!found_) return Pair{};
    const Pair level = smaller(level_[e], both(std::numeric_limits<double>::max() / 64)) * common_;
    if (!relative_) return level;
    return reference_[e] > 0 ? level * smaller(size / reference_[e], both(1e6)) : level;
  }
  double probes() const { return probes_; }
  // The first sample that the latest probes have seen.
  Index first_sample() const {
    return static_cast<Index>(*std::min_element(numbers_.begin(), numbers_.end())) - kProbeSamples;
  }

  void transfer(Archive& archive);

 private:
  Index kept() const { return static_cast<Index>(std::min<double>(probes_, kProbesKept)); }
  void allocate();
  Flags stands_out(Index e, Pair size) const;
  bool is_rough(bool afresh) const;
  void choose_model(bool afresh);
  Pair latest_level(Index e, Pair& reference) const;

  Entries entries_;
  bool precise_;
  // The latest probes, in a ring for each pair of reals, and the sizes of the entries at each.
  Row readings_;
  Row sizes_;
  std::array<double, kProbesKept> numbers_{};
  double probes_ = 0;
  Row roughness_;  // The running mean of the tenth difference's share of the tenth and the ninth.
  Row rounding_;
  Row quantum_;
  Row level_;          // A long mean, which gives the pattern over the entries.
  Row reference_;      // The size that a relative level belongs to, and otherwise zero.
  double common_ = 1;  // The factor by which the latest probes exceed level_.
  double updates_ = 0;
  double covariance_ = 0;  // Of readings and sizes, each relative to its mean.
  double variance_ = 0;    // Of those sizes.
  bool relative_ = false;
  bool found_ = false;
};

}  // namespace tvsvd::tracking
