// What the SVD adds to the orthonormal geometry: signs, and null spaces whose sides move apart.
#pragma once

#include "tracking/orthonormal/geometry.hpp"

namespace tvsvd::svd {

using namespace tracking;

template <class Field>
class Signed final : public Orthonormal<Field> {
 public:
  Signed(const Problem& problem, const tracking::Plan& plan, double eps)
      : Orthonormal<Field>(problem, plan, eps), agreements_(problem.rank) {}

  void correct_signs(History& history, const Frame<Field>& frame, bool afresh) const override;

 private:
  using Base = Orthonormal<Field>;
  using Base::curve, Base::curve_at, Base::curves_, Base::left_work_, Base::problem_,
      Base::right_work_, Base::spectrum_, Base::step_, Base::noises_, Base::trends_, Base::tools_,
      Base::triplets_;

  // signs.cpp
  void orient(const History& history, const RawSample<Field>& sample, double elapsed) override;
  Field agreement(Index j, Index first, Index end) const;
  void orient_complex(const History& history, const RawSample<Field>& sample, double elapsed);
  void measure_polar_factor(const History& history) override;

  // null_space.cpp
  void place_zeros(const Frame<Field>* before, const RawSample<Field>& sample, double elapsed,
                   Frame<Field>& next) override;
  void fit_zeros(const RawSample<Field>& sample);
  bool steer_outwards(bool left);
  bool is_open(Index b, double noise) const;
  void steer_within();

  std::vector<Field> agreements_;  // The turn of each curve's left vector against its right one.
  double unit_ = 1;                // Of the matrices below.
  bool phase_is_steady_ = true;
  // The raw triplets in the noise floor, with their values folded into the left
  // vectors, and the matrix that they make between the carried bases.
  Matrix<Field> floor_left_;
  Matrix<Field> floor_right_;
  Matrix<Field> left_parts_;
  Matrix<Field> right_parts_;
  Matrix<Field> block_;
  Matrix<Field> excess_;
};

}  // namespace tvsvd::svd
