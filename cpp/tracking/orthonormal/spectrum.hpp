// One sample's singular values or real eigenvalues, ranked and grouped where they coincide, with
// the noise that reaches each pair. That is given as the level of uniform noise in the entries of
// an SVD that would disturb the pair as much.
#pragma once

#include "tracking/follower/geometry.hpp"
#include "tracking/follower/raw_values.hpp"
#include "tracking/noise/projection.hpp"

namespace tvsvd::tracking {

template <class Field>
class Spectrum {
 public:
  Spectrum(const Problem& problem, const Plan& plan, double eps);

  // Without vectors, every pair is taken to have the noise of the worst entry.
  void read(const RawSample<Field>& sample, Index count);

  // By place, largest first. Values that are equal to rounding share their mean.
  double value(Index place) const { return values_[place]; }
  Index column(Index place) const { return columns_[place]; }
  Index size() const { return static_cast<Index>(values_.size()); }
  double largest() const { return largest_; }

  // Clusters of non-zero values that begin among the followed ones; the last may end past them.
  // Cluster c holds the places from start(c) up to start(c + 1).
  Index clusters() const { return clusters_; }
  Index start(Index cluster) const { return starts_[cluster]; }
  // The followed places from here on hold singular values that count as zero.
  Index first_zero() const { return std::min(starts_[clusters_], curves_); }
  bool distinct() const { return clusters_ == curves_ && starts_[clusters_] == curves_; }

  double relative_tie() const { return relative_tie_; }
  double rounding_tie() const { return std::max(relative_tie_ * largest_, tie_level_); }
  double rounding_zero() const { return std::max(relative_zero_ * largest_, tie_level_ / 2); }

  // Whether there is noise above rounding; and the same, if the factors need not be exact.
  bool noisy() const { return bound_ > 0; }
  bool tolerant() const { return problem_.tolerates_noise && noisy(); }
  double noise(Index p, Index q) const {
    return by_pair_ ? noises_(std::min(p, seen_), std::min(q, seen_)) : bound_;
  }
  // The same between any vectors, which run along the rows and the columns of the core's matrix.
  // It leaves out rounding, and is in `unit`s.
  void project(const Noise& noise, const Field* left, const Field* right, Index count, double unit,
               Matrix<double>& out);
  // The largest value that noise alone would give from this place on, plus so many levels.
  double floor(Index place, double margin) const {
    return (floors_[place] + margin) * (by_pair_ ? floor_noises_[std::min(place, seen_)] : bound_);
  }
  // Whether noise decides the vectors of the value at `place` by its closeness to zero. A real
  // square matrix's last vectors are fixed by the others, however small their value is.
  bool in_noise_floor(Index place) const {
    return problem_.singular() && (is_complex<Field> || problem_.rows > problem_.columns) &&
           values_[place] < floor(place, kFloorMargin);
  }
  // Whether a value outside the places first .. end - 1 lies within the noise of that at `place`.
  bool has_neighbour(Index place, Index first, Index end) const;
  // No signal can be told from this noise, unless it has a larger value than this.
  double largest_of_noise(const Noise& noise) const {
    const double margin = problem_.tolerates_noise ? kNoiseGap : kFloorMargin;
    return (floors_[0] + margin) * noise.level * factor_;
  }
  // Whether descending values are more than `gap` apart, and so far that no noise matters.
  bool well_separated(const double* values, Index count, const Noise& noise, double gap) const;

 private:
  void measure_noise(const RawSample<Field>& sample);
  const Matrix<double>& variances(const Noise& noise, Index count, const Field* left,
                                  const Field* right, const Index* columns);
  void group_within_rounding();
  void group_within_noise();

  Problem problem_;
  Index curves_;
  double relative_tie_;
  double relative_zero_;
  double factor_;
  NoiseProjection projection_;
  std::vector<double> floors_;  // The largest value of pure noise of level 1, from each place on.
  std::vector<double> values_;
  std::vector<Index> columns_;
  std::vector<Index> starts_;
  Index clusters_ = 0;
  double largest_ = 0;
  double tie_level_ = 0;
  double bound_ = 0;  // On the noise of any pair.
  bool by_pair_ = false;
  Index seen_ = 0;  // The places that have vectors. One more stands for all the rest.
  Matrix<double> noises_;
  std::vector<double> floor_noises_;
};

}  // namespace tvsvd::tracking
