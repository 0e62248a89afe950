// The geometry of a general matrix or pencil: complex values, and vectors that need not be
// orthogonal. In its raw factors `right` is X, `left` is the adjoint of its inverse, and `values`
// is a Spectrum.
#pragma once

#include "eig/general_dense.hpp"
#include "eig/general_spectrum.hpp"
#include "tracking/algebra/assignment.hpp"
#include "tracking/algebra/basis.hpp"
#include "tracking/follower/events.hpp"
#include "tracking/follower/geometry.hpp"
#include "tracking/follower/trend.hpp"
#include "tracking/noise/projection.hpp"

namespace tvsvd::eig::general {

using tracking::CurveStep, tracking::History, tracking::Step;

// A trace that has overflowed is far from 1 too, and must not reach the assignment as NaN.
inline double distance_from_one(Complex trace, double most = 1) {
  const double distance = modulus(trace - 1.0);
  return distance < most ? distance : most;
}

// The order of a first sample: by imaginary part, and by real part where those are equal.
inline bool precedes(Complex first, Complex second, double radius) {
  const Complex gap = second - first;
  return std::abs(gap.imag()) > radius ? gap.imag() > 0 : gap.real() > radius;
}

class Oblique final : public tracking::Geometry<Complex> {
 public:
  using Frame = tracking::Frame<Complex>;

  Oblique(const tracking::Problem& problem, double eps);

  Index count_clusters(const Sample& sample) override;
  double strength(const double* values) const override;
  double strength_of_noise(const Sample& sample) const override;
  void start(const Sample& sample, Step& step, Frame& next) override;
  void adopt(Step& step, Frame& next) override;
  void order_first(Step& step) const override;
  void step(const History& history, const Frame& before, const Sample& sample, Step& step,
            Frame& next) override;
  bool uneventful(const double* before, const Sample& sample, bool turned) override;
  void locate(const Sample& sample, Step& step) override;

 private:
  using View = Eigen::Map<const ComplexMatrix>;

  Complex value(Index column) const { return spectrum().value(column); }
  Spectrum<const double> spectrum() const { return {sample_.values, n_}; }
  View right() const { return {sample_.right, n_, n_}; }
  View left() const { return {sample_.left, n_, n_}; }
  CurveStep& curve(Index i) const { return step_->curves[i]; }
  bool alone(Index column) const { return clusters_.size(clusters_.of(column)) == 1; }
  double cosine(const Complex* x, const Complex* y) const;
  double condition(const Complex* left, const Complex* right) const;

  // oblique.cpp
  void take_columns(Frame& next);
  void fix_phases(const History& history, const Frame& before, Frame& next);
  void find_faint_gaps();

  // oblique_radii.cpp
  void choose_weights();
  void find_clusters(const Sample& sample);
  void find_radii(const Sample& sample);
  bool bound_radii();
  void project_noise(const Complex* left, const Complex* right, const Index* columns, Index count);
  void note_defective();

  // oblique_matching.cpp
  void match(const History& history, const Frame& before);
  bool match_nearest(const History& history, const Frame& before);
  void find_traces(const History& history, const Frame& before);
  void find_costs(const History& history, const Frame& before);
  const Index* assign(Matrix<double>& scores, const Index* columns);
  bool settle_pair(const History& history, Index first, Index second);
  void score(const History& history);
  void check_symmetry(const History& history);

  // oblique_clusters.cpp
  void gather(const Index* members, Index count);
  void choose_basis(Index cluster, Frame& next);
  void carry_cluster(const History& history, const Frame& before, Index cluster, Frame& next);
  bool rebase(Index count, const Index* members, double unit);
  bool steer(const History& history, const std::vector<Index>& curves, const Index* members,
             double unit);
  void restore_conjugates(Frame& next);

  tracking::Problem problem_;
  Index n_;
  double eps_;
  bool smooth_;  // Whether results in a cluster may be off by the noise or the tie level.
  Sample sample_{};
  Step* step_ = nullptr;
  Clusters clusters_;
  tracking::Assignment assignment_;
  tracking::BasisTools<Complex> tools_{true};
  Inverter inverter_;
  tracking::NoiseProjection projection_;
  std::vector<double> weights_;  // Those of the frame.
  bool noisy_ = false;
  // For each raw column.
  std::vector<double> radii_;
  std::vector<char> defective_;
  std::vector<char> disturbed_;  // Whether noise mixes its vector with another.
  std::vector<Index> curve_of_;
  // For each curve.
  std::vector<Complex> predicted_;
  std::vector<Index> partners_;  // The other curve near the same exceptional point, or -1.
  std::vector<char> carried_;    // Whether the result is the carried basis.
  std::vector<char> has_projector_;
  // Curves by raw columns, except for `coordinates_`.
  ComplexMatrix traces_, overlaps_, coordinates_;
  Matrix<double> distances_, scores_, noises_;
  ComplexMatrix own_left_, part_x_, part_y_, change_, inverse_change_, new_x_, new_y_, block_,
      pencil_, images_, duals_;
};

}  // namespace tvsvd::eig::general
