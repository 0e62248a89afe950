// The vectors of zero values need only be orthogonal to the rest, left and right apart.
#include "core/vectors.hpp"
#include "svd/geometry.hpp"
#include "tracking/orthonormal/steering.hpp"

namespace tvsvd::svd {

// The work matrices take the vectors in the order of their places.
template <class Field>
void Signed<Field>::place_zeros(const Frame<Field>* before, const RawSample<Field>& sample,
                                double elapsed, Frame<Field>& next) {
  const Index first = spectrum_.first_zero();
  const Index count = curves_ - first;
  if (count == 0) return;
  const auto carry = [&](Matrix<Field> Frame<Field>::* side, Matrix<Field>& work) {
    for (Index p = 0; p < (before == nullptr ? first : curves_); ++p) {
      std::copy_n(&((p < first ? next : *before).*side)(0, step_->order[p]), work.rows(),
                  &work(0, p));
    }
    if (before == nullptr) {
      work.middleCols(first, count).setZero();
      tools_.complete(work.leftCols(first), work.middleCols(first, count));
    } else if (work.rows() == curves_ && count > std::max(2 * first, kCheapToMatch)) {
      // A large null space follows from the few vectors outside it.
      excess_.resize(work.rows(), first);
      for (Index p = 0; p < first; ++p) excess_.col(p) = (before->*side).col(step_->order[p]);
      tools_.transport_from(excess_, work.leftCols(first), work.middleCols(first, count),
                            2 * epsilon<double> * static_cast<double>(curves_));
    } else {
      tools_.transport(work.leftCols(first), work.middleCols(first, count));
    }
  };
  carry(&Frame<Field>::left, left_work_);
  carry(&Frame<Field>::right, right_work_);

  const bool tolerant = spectrum_.tolerant();
  if constexpr (is_complex<Field>) {
    for (Index p = first; p < curves_; ++p) {
      Phase& phase = curve_at(p).phase;
      phase.time_at_zero = tolerant ? 0 : phase.time_at_zero + elapsed;
      if (!tolerant || !phase.steady) continue;
      const Field half_turn = std::polar(1.0, phase.rate * elapsed / 2);
      left_work_.col(p) *= half_turn;
      right_work_.col(p) *= conjugate(half_turn);
      curve_at(p).continuity = 1;
    }
  }
  if (tolerant) fit_zeros(sample);
  for (Index p = first; p < curves_; ++p) {
    std::copy_n(&left_work_(0, p), problem_.rows, &next.left(0, step_->order[p]));
    std::copy_n(&right_work_(0, p), problem_.columns, &next.right(0, step_->order[p]));
  }
}

// Turns the carried bases until what they leave of the sample is within the noise, and gives each
// curve the value Re u* A v.
template <class Field>
void Signed<Field>::fit_zeros(const RawSample<Field>& sample) {
  const Index m = problem_.rows;
  const Index n = problem_.columns;
  const Index first = spectrum_.first_zero();
  const Index count = curves_ - first;
  const Index width = triplets_ - first;
  const double noise = unit_ =
      std::max(spectrum_.value(first), spectrum_.floor(first, kNullMargin));
  floor_left_.resize(m, width);
  floor_right_.resize(n, width);
  for (Index p = 0; p < width; ++p) {
    const Index i = spectrum_.column(first + p);
    copy_times(sample.left + i * m, Field(sample.values[i] / noise), m, &floor_left_(0, p));
    std::copy_n(sample.right + i * n, n, &floor_right_(0, p));
  }
  left_parts_.resize(width, count);
  right_parts_.resize(width, count);
  block_.resize(count, count);
  const auto project = [&] {
    tools_.product(floor_left_, Op::kAdjoint, left_work_.middleCols(first, count), left_parts_);
    tools_.product(floor_right_, Op::kAdjoint, right_work_.middleCols(first, count), right_parts_);
    tools_.product(left_parts_, Op::kAdjoint, right_parts_, block_);
  };
  project();
  double rounding = spectrum_.rounding_tie();
  if (kNoiseGap * spectrum_.noise(first, first) < 2 * rounding &&
      spectrum_.value(first) > spectrum_.rounding_zero()) {
    const double size = this->entry_size(sample, first, count);
    if (kGraded * size < spectrum_.largest())
      rounding = std::max(spectrum_.relative_tie() * size, 2 * spectrum_.rounding_zero() / kGraded);
  }
  this->weigh(sample, first, count, first, 0, unit_, rounding);
  if (m > curves_ && steer_outwards(true)) project();
  if (n > curves_ && steer_outwards(false)) project();
  steer_within();

  for (Index b = 0; b < count; ++b) {
    const Index j = step_->order[first + b];
    double value = std::real(block_(b, b));
    if (value <= -kNoiseZero * noises_(b, b)) {
      value = -value;
      left_work_.col(first + b) *= -1;
      if (phase_is_steady_) curve(j).flip = -1;
    }
    curve(j).value = value * noise;
    curve(j).leeway += spectrum_.floor(first + b, kNullMargin);
  }
}

// Whether the value of null curve b is surely not zero.
template <class Field>
bool Signed<Field>::is_open(Index b, double noise) const {
  return tracking::is_open(std::real(block_(b, b)), trends_[b].mean, trends_[b].clear, noise);
}

// Where A v has a part outside all the left vectors, turns u towards it; or the same for A* u.
template <class Field>
bool Signed<Field>::steer_outwards(bool left) {
  const Index first = spectrum_.first_zero();
  const Index count = curves_ - first;
  Matrix<Field>& work = left ? left_work_ : right_work_;
  auto carried = work.middleCols(first, count);
  excess_.resize(work.rows(), count);
  tools_.product(left ? floor_left_ : floor_right_, Op::kNone, left ? right_parts_ : left_parts_,
                 excess_);
  if (!left) block_.adjointInPlace();
  tools_.product(carried, Op::kNone, block_, excess_, -1, 1);
  const double of_noise = std::sqrt(static_cast<double>(work.rows() - curves_)) + kAllowedCoupling;
  bool turned = false;
  for (Index b = 0; b < count; ++b) {
    const double along = std::sqrt(abs2(block_(b, b)));
    const double across = excess_.col(b).norm();
    const double edge = spectrum_.floor(first + b, kNullMargin) / unit_;
    const double noise = edge - spectrum_.floor(first + b, kNullMargin - 1) / unit_;
    const auto [cosine, sine] = turn_towards_axis(along, across, of_noise * noise, edge,
                                                  kReleaseWidth * noise, is_open(b, noise));
    if (sine == 0) continue;
    carried.col(b) = cosine * carried.col(b) +
                     (sine / across * conjugate(phase_of(block_(b, b)))) * excess_.col(b);
    turned = true;
  }
  if (!left) block_.adjointInPlace();
  if (turned) tools_.transport(work.leftCols(first), carried);
  return turned;
}

// Two-sided Jacobi. Equal rotations of the two sides reduce the Hermitian part of a pair's
// coupling, opposite ones the skew part, and opposite phases the imaginary part of a value.
template <class Field>
void Signed<Field>::steer_within() {
  const Index first = spectrum_.first_zero();
  MatrixRef<Field> b(block_);
  const Index count = b.cols();
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSteeringSweeps; ++sweep) {
    turned = false;
    for (Index i = 0; i < count; ++i) {
      if constexpr (is_complex<Field>) {
        const Field z = b(i, i);
        const double noise = noises_(i, i);
        const auto [cosine, sine] = turn_towards_axis(
            std::abs(z.real()), std::abs(z.imag()), kAllowedCoupling * noise,
            (2 + kNullMargin) * noise, kReleaseWidth * noise, sweep == 0 && is_open(i, noise));
        if (sine != 0) {
          const Field half = std::sqrt(Field(cosine, std::copysign(sine, z.real() * z.imag())));
          left_work_.col(first + i) *= half;
          right_work_.col(first + i) *= conjugate(half);
          b.row(i) *= conjugate(half);
          b.col(i) *= conjugate(half);
          turned = true;
        }
      }
      for (Index j = i + 1; j < count; ++j) {
        for (const double sign : {1.0, -1.0}) {
          const double gap = std::real(b(i, i)) - sign * std::real(b(j, j));
          const bool follows = sweep == 0 && determined(gap, sign, i, j, noises_, trends_);
          for (const Index k : {i, j}) {
            double& hidden = curve_at(first + k).hidden;
            if (sweep == 0)
              hidden = std::max(hidden, unfollowed_share(gap, noises_(i, j), follows));
          }
          const auto right = steering_rotation<Field>(
              gap, (b(i, j) + sign * conjugate(b(j, i))) / 2.0, noises_(i, j), follows);
          if (!right.turns()) continue;
          const PlaneRotation<Field> left{right.cosine, sign * right.sine};
          left.apply(&left_work_(0, first + i), &left_work_(0, first + j), problem_.rows);
          right.apply(&right_work_(0, first + i), &right_work_(0, first + j), problem_.columns);
          right.apply(&b(0, i), &b(0, j), count);
          left.apply_to_rows(b, i, j);
          turned = true;
        }
      }
    }
  }
}

#define TVSVD_INSTANTIATE(Field)                                                                 \
  template void Signed<Field>::place_zeros(const Frame<Field>*, const RawSample<Field>&, double, \
                                           Frame<Field>&);
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
