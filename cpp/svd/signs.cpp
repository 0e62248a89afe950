// A singular value passes through zero when its left vector turns round and its right one does not.
#include "core/vectors.hpp"
#include "svd/geometry.hpp"
#include "tracking/follower/judge.hpp"

namespace tvsvd::svd {
namespace {

bool same_phase(Complex ratio, double cosine = kSamePhase) {
  return ratio.real() > cosine * std::sqrt(abs2(ratio));
}

// Householder's QR. Each reflection has the determinant -1, and leaves -sign(pivot) on the
// diagonal.
double determinant_sign(Matrix<double> orthogonal) {
  const Index n = orthogonal.rows();
  double sign = 1;
  for (Index j = 0; j < n; ++j) {
    double* x = &orthogonal(j, j);
    const double own = std::copysign(1.0, x[0]);
    sign *= own;
    x[0] += own;
    for (Index c = j + 1; c < n; ++c) {
      const double weight = real_inner(x, &orthogonal(j, c), n - j) / std::abs(x[0]);
      for (Index i = j; i < n; ++i) orthogonal(i, c) -= weight * orthogonal(i, j);
    }
  }
  return sign;
}

}  // namespace

// Of curve j, within the places first .. end - 1.
template <class Field>
Field Signed<Field>::agreement(Index j, Index first, Index end) const {
  Field sum(0);
  for (Index p = first; p < end; ++p) {
    const Index i = spectrum_.column(p);
    sum += times(conjugate(this->left_overlaps_(i, j)), this->right_overlaps_(i, j));
  }
  return sum;
}

template <class Field>
void Signed<Field>::orient(const History& history, const RawSample<Field>& sample, double elapsed) {
  const bool phase_can_jump = is_complex<Field> && !problem_.resolved_steps;
  for (Index place = 0; place < spectrum_.first_zero(); ++place) {
    const Index j = step_->order[place];
    const Index cluster = curve(j).cluster;
    agreements_[j] = agreement(j, spectrum_.start(cluster), spectrum_.start(cluster + 1));
    if constexpr (is_complex<Field>) {
      step_->phases_still &=
          std::abs(agreements_[j].imag()) <= still_phase(this->eps_, problem_.rows);
    }
    if (!phase_can_jump && std::real(agreements_[j]) < 0) curve(j).flip = -1;
  }
  if constexpr (is_complex<Field>) {
    if (phase_can_jump) orient_complex(history, sample, elapsed);
  }
}

// A jump in the phase of a complex matrix looks like a passage through zero. So the value must have
// been within reach of zero, and the matrix as a whole must have kept its phase, now and lately. A
// phase that turns steadily, as under a delay, counts as kept.
template <class Field>
void Signed<Field>::orient_complex(const History& history, const RawSample<Field>& sample,
                                   double elapsed) {
  constexpr double kSameLines = 0.5;
  const Index count = spectrum_.first_zero();
  const double opposite =
      spectrum_.tolerant() && !sample.noise.pattern->faint ? kSamePhaseInNoise : kSamePhase;
  const double unit_before = 1 / history.curves[history.order[0]].value.real();
  const double unit = 1 / spectrum_.largest();
  const auto on_zero = [&](Index place) {
    const Index j = step_->order[place];
    const double noise = spectrum_.noise(place, place);
    const auto [small, large] =
        std::minmax({history.curves[j].value.real(), curve(j).value.real()});
    return history.curves[j].null() ||
           small < (small < kNoiseZero * noise ? kOnZeroInNoise : kOnZero) * large;
  };
  Complex matrix_turn = 0;
  // Only a lone value can cancel a delay unseen, by passing zero.
  bool plain = curves_ > 1 || std::abs(history.curves[0].phase.delay(elapsed)) <= kPlainDelay;
  for (Index place = 0; place < count; ++place) {
    plain &= same_phase(agreements_[step_->order[place]], 2 * abs2(kCertainOverlap) - 1);
  }
  for (Index place = 0; place < count; ++place) {
    const Index j = step_->order[place];
    CurveStep& now = curve(j);
    const Curve& old = history.curves[j];
    Complex turn = agreements_[j];
    const double delay = old.phase.delay(elapsed);
    const bool delayed = std::abs(delay) > kLeastDelay && !step_->phases_still && !plain;
    if (delayed) turn = times(turn, std::polar(1.0, -delay));

    const bool reachable = history.moving() && can_reach_zero(history, j, now, elapsed);
    const bool same_lines = abs2(turn) > kSameLines;
    const double noise = spectrum_.noise(place, place);
    const bool in_floor = std::max(old.value.real(), now.value.real()) < kNoiseZero * noise;
    const bool touches = on_zero(place);
    if (old.null() || (touches && reachable)) {
      // Whatever phase the sample on the zero has, exactly one of its two steps turns round.
      if (turn.real() < 0 && (same_lines || !old.null())) now.flip = -1;
    } else if (!in_floor && same_lines && same_phase(-turn, opposite) &&
               (reachable || (!history.moving() && !old.obscured))) {
      const double radius = std::max(spectrum_.rounding_tie(), kClusterGap * noise);
      if (!history.misses_zero(j, j, -now.value, radius, elapsed)) now.flip = -1;
    }
    if (reachable && same_lines) {
      // A value that passes close by zero must turn its phase quickly, and nothing is lost by that.
      now.continuity = 1;
    } else if (delayed && abs2(turn) > 0) {
      const double cosine = now.flip * turn.real() / std::sqrt(abs2(turn));
      now.continuity = now.alignment * std::sqrt(std::max((1 + cosine) / 2, 0.0));
    }
    if (old.null() || in_floor || (touches && reachable)) continue;
    matrix_turn += turn * (old.value.real() * unit_before * (now.value.real() * unit) *
                           (reachable ? now.flip : 1));
  }

  const bool kept = plain || matrix_turn == Complex(0) || same_phase(matrix_turn);
  phase_is_steady_ = kept && history.steady_steps >= kSteadySteps;
  // A first step cannot know of a delay.
  if (history.moving() && count > 0) {
    step_->steady_steps = kept ? std::min(history.steady_steps + 1, kSteadySteps) : 0;
  }
  for (Index place = 0; place < count; ++place) {
    const Index j = step_->order[place];
    CurveStep& now = curve(j);
    if (!phase_is_steady_) {
      if (now.flip < 0 || now.continuity == 1) now.continuity = 0;
      now.flip = 1;
    }
    now.phase.time_at_zero = 0;
    if (step_->phases_still || on_zero(place) || spectrum_.in_noise_floor(place)) continue;
    if (spectrum_.tolerant() &&
        now.value.real() < kApproach * spectrum_.floor(place, kNullMargin)) {
      now.phase.average(now.flip * agreements_[j], elapsed,
                        spectrum_.noise(place, place) / now.value.real());
    } else {
      now.phase.record(now.flip * agreements_[j], elapsed);
    }
  }
}

// A curve's part of U Vh continues if that factor has not turned it far, and noise does not decide.
template <class Field>
void Signed<Field>::measure_polar_factor(const History& history) {
  // Without an assignment, the sum has only its main term: the product of two certain overlaps.
  const double least = this->assigned_ ? kCertainOverlap : abs2(kCertainOverlap);
  for (Index place = 0; place < spectrum_.first_zero(); ++place) {
    const Index j = step_->order[place];
    const double value = std::min(spectrum_.value(place), history.curves[j].value.real());
    const Field sum = this->assigned_ ? agreement(j, 0, triplets_) : agreements_[j];
    curve(j).factor_kept = value >= kNoiseGap * spectrum_.noise(place, place) &&
                           curve(j).flip > 0 && std::real(sum) > least;
  }
}

// A proper polar factor starts as the nearest rotation, which negates at most the least value.
template <class Field>
void Signed<Field>::correct_signs(History& history, const Frame<Field>& frame, bool afresh) const {
  if constexpr (!is_complex<Field>) {
    if (!problem_.proper) return;
    double sign = determinant_sign(frame.left) * determinant_sign(frame.right);
    for (Curve& one : history.curves) sign *= one.sign = afresh ? 1 : one.sign;
    history.curves[history.order.back()].sign *= sign;
  }
}

#define TVSVD_INSTANTIATE(Field)                                                        \
  template void Signed<Field>::orient(const History&, const RawSample<Field>&, double); \
  template void Signed<Field>::measure_polar_factor(const History&);                    \
  template void Signed<Field>::correct_signs(History&, const Frame<Field>&, bool) const;
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
