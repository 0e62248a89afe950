// One sample's singular values or real eigenvalues, ranked and grouped where they coincide.
#pragma once

#include <algorithm>
#include <vector>

#include "tracking/follower/raw_values.hpp"

namespace tvsvd::tracking {

class Spectrum {
 public:
  Spectrum(const Problem& problem, double eps, bool complex)
      : problem_(problem),
        curves_(problem.curves()),
        complex_(complex),
        relative_tie_(tie_tolerance(eps, problem.rows)),
        relative_zero_(zero_tolerance(eps, problem.rows)),
        // Hermitian noise has equal entries in pairs, which doubles the variance of the coupling.
        noise_factor_(problem.singular() ? 1 : std::sqrt(2.0)) {
    for (Index place = 0; place < curves_; ++place) {
      floors_.push_back(std::sqrt(static_cast<double>(problem.rows - place)) +
                        std::sqrt(static_cast<double>(problem.columns - place)));
    }
  }

  void read(const double* values, Index count, double noise) {
    columns_.resize(count);
    values_.resize(count);
    starts_.resize(count + 1);
    for (Index next = 0; next < count; ++next) {
      Index place = next;
      for (; place > 0 && values_[place - 1] < values[next]; --place) {
        values_[place] = values_[place - 1];
        columns_[place] = columns_[place - 1];
      }
      values_[place] = values[next];
      columns_[place] = next;
    }
    largest_ = std::max(values_[0], -values_[count - 1]);
    noise_ = noise * noise_factor_;
    if (problem_.tolerates_noise && kNoiseGap * noise_ > rounding_zero()) {
      // It could lift a zero out of its tolerance. The factors have rounding errors of their own.
      noise_ = std::max(noise_, rounding_tie() / kNoiseGap);
    } else if (kNoiseGap * noise_ <= rounding_tie()) {
      noise_ = 0;
    }
    if (tolerated() > 0) {
      group_within_noise();
    } else {
      group_within_rounding();
    }
  }

  // By place, largest first. Values that are equal to rounding share their mean.
  double value(Index place) const { return values_[place]; }
  Index column(Index place) const { return columns_[place]; }
  Index size() const { return static_cast<Index>(values_.size()); }
  double largest() const { return largest_; }
  // The noise, if it is above rounding; and the same, if the factors need not be exact.
  double noise() const { return noise_; }
  double tolerated() const { return problem_.tolerates_noise ? noise_ : 0; }

  // Clusters of non-zero values that begin among the followed ones; the last may end past them.
  // Cluster c holds the places from start(c) up to start(c + 1).
  Index clusters() const { return clusters_; }
  Index start(Index cluster) const { return starts_[cluster]; }
  // The followed places from here on hold singular values that count as zero.
  Index first_zero() const { return std::min(starts_[clusters_], curves_); }
  bool distinct() const { return clusters_ == curves_ && starts_[clusters_] == curves_; }

  double rounding_tie() const { return std::max(relative_tie_ * largest_, problem_.tie_level); }
  double rounding_zero() const {
    return std::max(relative_zero_ * largest_, problem_.tie_level / 2);
  }
  // In units of the noise: the value below which a basis is carried in tolerant factors.
  double null_level(Index place) const { return floors_[place] + kNullMargin; }
  // No signal can be told from noise of this level, unless it has a larger value than this.
  double largest_of_noise(double noise) const {
    return (floors_[0] + (problem_.tolerates_noise ? kNoiseGap : kFloorMargin)) * noise *
           noise_factor_;
  }
  bool near_neighbour(Index place) const {
    const auto near = [&](Index upper) {
      return values_[upper] - values_[upper + 1] <= kNoiseGap * noise_;
    };
    return (place > 0 && near(place - 1)) || (place + 1 < size() && near(place));
  }
  // Whether noise decides the vectors of the value at `place` by its closeness to zero. A real
  // square matrix's last vectors are fixed by the others, however small their value is.
  bool in_noise_floor(Index place) const {
    return problem_.singular() && (complex_ || problem_.rows > problem_.columns) &&
           values_[place] < (floors_[place] + kFloorMargin) * noise_;
  }

  // Whether descending values are so far apart that neither noise nor the tie level matters.
  // They must also exceed `gap`.
  bool well_separated(const double* values, Index count, double noise, double gap) const {
    gap = std::max(gap, problem_.tie_level);
    const bool tolerant = problem_.tolerates_noise;
    const double least =
        std::max(gap, (tolerant ? kClusterGap : kNoiseGap) * noise * noise_factor_);
    const double margin = tolerant ? kNullMargin : kFloorMargin;
    const double unit = problem_.singular() ? (tolerant && complex_ ? kApproach : 1) * noise : 0;
    for (Index place = 0; place < curves_; ++place) {
      if (place + 1 < count && values[place] - values[place + 1] <= least) return false;
      if (unit > 0 && values[place] <= (floors_[place] + margin) * unit) return false;
    }
    return !problem_.singular() || values[curves_ - 1] > gap;
  }

 private:
  // A cluster's whole width is bounded, not its gaps, so a long chain cannot spoil the residual.
  void group_within_rounding() {
    const double tie = rounding_tie();
    const double zero = problem_.singular() ? rounding_zero() : -HUGE_VAL;
    const auto count = size();
    clusters_ = 0;
    for (Index first = 0; first < curves_ && values_[first] > zero; first = starts_[clusters_]) {
      Index end = first + 1;
      while (end < count && values_[end] > zero && values_[first] - values_[end] <= tie) ++end;
      starts_[++clusters_] = end;
      share_mean(&values_[first], end - first);
    }
  }

  // Here chains are allowed, since steering bounds the residual. One that reaches down to the
  // noise floor is part of it.
  void group_within_noise() {
    const auto count = size();
    clusters_ = 0;
    for (Index first = 0; first < curves_; first = starts_[clusters_]) {
      Index end = first + 1;
      // A zero that is not followed may have no vectors to mix with.
      const auto usable = [&](Index p) {
        return p < curves_ || !problem_.singular() || values_[p] > rounding_zero();
      };
      while (end < count && values_[end - 1] - values_[end] < kClusterGap * noise_ && usable(end))
        ++end;
      for (Index p = first; problem_.singular() && p < std::min(end, curves_); ++p) {
        if (values_[p] < null_level(p) * noise_) return;
      }
      starts_[++clusters_] = end;
    }
  }

  Problem problem_;
  Index curves_;
  bool complex_;
  double relative_tie_;
  double relative_zero_;
  double noise_factor_;
  std::vector<double> floors_;  // The largest value of pure noise, from each place on.
  std::vector<double> values_;
  std::vector<Index> columns_;
  std::vector<Index> starts_;
  Index clusters_ = 0;
  double largest_ = 0;
  double noise_ = 0;
};

}  // namespace tvsvd::tracking
