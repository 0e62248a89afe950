// The geometry of orthonormal vectors and real values. This is all that a Hermitian matrix needs;
// the SVD adds signs and null spaces.
#pragma once

#include "tracking/algebra/assignment.hpp"
#include "tracking/algebra/basis.hpp"
#include "tracking/decomposer.hpp"
#include "tracking/follower/geometry.hpp"
#include "tracking/follower/trend.hpp"
#include "tracking/orthonormal/spectrum.hpp"

namespace tvsvd::tracking {

template <class Field>
class Orthonormal : public Geometry<Field> {
 public:
  using Sample = RawSample<Field>;

  // `eps` is the precision that the raw factors were computed in.
  Orthonormal(const Problem& problem, const Plan& plan, double eps);

  Index count_clusters(const Sample& sample) override;
  double strength(const double* values) const override;
  double strength_of_noise(const Sample& sample) const override {
    return spectrum_.largest_of_noise(sample.noise);
  }
  void start(const Sample& sample, Step& step, Frame<Field>& next) override;
  void adopt(Step& step, Frame<Field>& next) override;
  void step(const History& history, const Frame<Field>& before, const Sample& sample, Step& step,
            Frame<Field>& next) override;
  bool uneventful(const double* before, const Sample& sample, bool turned) override;
  void locate(const Sample& sample, Step& step) override;

 protected:
  // Sets each flip before the vectors are placed, and may raise the continuity.
  virtual void orient(const History& /*history*/, const Sample& /*sample*/, double /*elapsed*/) {}
  // Places the vectors of values that count as zero. `before` is null at a first sample.
  virtual void place_zeros(const Frame<Field>* /*before*/, const Sample& /*sample*/,
                           double /*elapsed*/, Frame<Field>& /*next*/) {}
  virtual void measure_polar_factor(const History& /*history*/) {}

  // clusters.cpp. The size of the entries that some vectors of the work matrices draw on.
  double entry_size(const Sample& sample, Index first, Index count) const;
  // Fills noises_ and trends_ for the vectors first .. first + count - 1 of the work matrices,
  // which belong to the curves from `place` on, and gives those their radii.
  void weigh(const Sample& sample, Index first, Index count, Index place, double origin,
             double unit, double rounding);

  CurveStep& curve(Index j) const { return step_->curves[j]; }
  CurveStep& curve_at(Index place) const { return curve(step_->order[place]); }
  Index end_of(Index cluster) const {
    return cluster < spectrum_.clusters() ? std::min(spectrum_.start(cluster + 1), curves_)
                                          : curves_;
  }
  // (raw column, curve)
  const Matrix<Field>& left_overlaps() const {
    return problem_.singular() ? left_overlaps_ : right_overlaps_;
  }

  Problem problem_;
  Index triplets_;
  Index curves_;
  double eps_;
  Spectrum<Field> spectrum_;
  BasisTools<Field> tools_;
  Matrix<Field> left_overlaps_;
  Matrix<Field> right_overlaps_;
  Matrix<Field> left_work_;
  Matrix<Field> right_work_;
  // The one being filled in. Until classify(), the zeros are the cluster after the last.
  Step* step_ = nullptr;
  const History* history_ = nullptr;  // Null at a first sample.
  Matrix<double> noises_;
  std::vector<Trend> trends_;
  std::vector<double> held_;
  bool assigned_ = false;  // Whether all overlaps and scores are known.

 private:
  // matching.cpp
  void match(const std::vector<Index>& order, const Frame<Field>& before, const Sample& sample);
  void find_overlaps(const Frame<Field>& before, const Sample& sample);
  bool keeps_order(const std::vector<Index>& order, const Frame<Field>& before,
                   const Sample* sample, double least_square);
  bool resembles(const std::vector<Index>& order, const Frame<Field>& before,
                 const Sample& sample) const;
  void assign(const std::vector<Index>& order);
  void find_rivals(const std::vector<Index>& order);
  // The squared lengths of a curve's left and right vectors within a cluster.
  std::pair<double, double> projections(Index j, Index cluster) const {
    const Field* left = &left_overlaps()(0, j);
    const Field* right = &right_overlaps_(0, j);
    std::pair<double, double> squares{0, 0};
    for (Index p = spectrum_.start(cluster); p < spectrum_.start(cluster + 1); ++p) {
      squares.first += abs2(left[spectrum_.column(p)]);
      squares.second += abs2(right[spectrum_.column(p)]);
    }
    return squares;
  }

  // geometry.cpp
  void place_single(const Sample& sample, Index place, Frame<Field>& next);
  void measure(const Frame<Field>& before, Index first, Index end, const Frame<Field>& next);
  void reorder_within_noise() const;
  void classify();

  // clusters.cpp
  void place_cluster(const Sample& sample, Index cluster, Frame<Field>& next);
  void take_basis(const Sample& sample, Index cluster, Frame<Field>& next);
  void rotate(const Sample& sample, Index first, Index width, Index count);
  bool is_graded(double top, double bottom, double largest) const;
  void project_values(const Sample& sample, Index first, Index width, Index count, double origin,
                      double unit);
  void project_sample(const Sample& sample, Index width, double origin, double unit);

  Assignment assignment_;
  Matrix<double> scores_;  // (place, curve)
  Matrix<Field> rotation_;
  Matrix<Field> coupling_;
  std::vector<Index> cursors_;  // After an assignment, the end of each cluster.
  std::vector<double> values_;
};

}  // namespace tvsvd::tracking
