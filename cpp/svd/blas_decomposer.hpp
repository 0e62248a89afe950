// Raw factors of large matrices or short sequences, one sample at a time. `Refiner` improves a warm
// start on BLAS while that pays. Cold starts take several consecutive samples through the lanes at
// once where those suit them, and one through LAPACK otherwise. Matrices of low rank have their
// own.
#pragma once

#include <algorithm>
#include <optional>

#include "core/job.hpp"
#include "core/scratch.hpp"
#include "core/vectors.hpp"
#include "linalg/decompositions.hpp"
#include "linalg/lapack_svd.hpp"
#include "svd/decomposer.hpp"
#include "svd/low_rank.hpp"
#include "svd/scaled_sample.hpp"
#include "tracking/algebra/recent_samples.hpp"
#include "tracking/backoff.hpp"
#include "tracking/decomposer.hpp"

namespace tvsvd::svd {

template <class Scalar, class Refiner>
class BlasDecomposer final : public Decomposer<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  BlasDecomposer(const Problem& problem, const Plan& plan, Refiner refiner)
      : m_(problem.rows),
        n_(problem.columns),
        rank_(problem.rank),
        triplets_(plan.triplets),
        may_use_lanes_(triplets_ == n_ && lane_columns_override >= 0),
        lanes_(std::get<linalg::LaneKernel<linalg::SvdTask<Scalar>>>(*linalg::active_kernels)),
        refiner_(std::move(refiner)),
        history_(n_ * triplets_ * (is_complex<Scalar> ? 2 : 1), kGuessSamples<Real>) {}

  void run(const Layout& layout, const Segment<Scalar>* segments, int count) override {
    for (int i = 0; i < count; ++i) walk(layout, segments[i]);
  }

 private:
  void walk(const Layout& layout, const Segment<Scalar>& segment) {
    history_.clear();
    Backoff backoff;
    low_rank_backoff_ = {};
    Index decomposed = 0;  // The lanes run ahead.
    bool was_distinct = false;
    for (Index t = 0; t < segment.count; ++t) {
      if (t > 0) checkpoint();
      bool attempt = backoff.allows_attempt();
      if (attempt && t > 0 && is_singular(segment.raw.values + (t - 1) * triplets_)) {
        // The left vector of a zero cannot be refined, and a zero is likely to last.
        attempt = false;
        backoff.record(false);
      }
      if (t == decomposed) decomposed += decompose(layout, segment, t, attempt, backoff);

      const auto raw = segment.raw.after(t, m_, n_, triplets_);
      const bool distinct = are_distinct(raw.values);
      const Agreement worst = t > 0 ? align_phases(raw) : Agreement{0, 0};
      *raw.overlap = distinct && was_distinct ? std::max(worst.followed, Real(0)) : Real(kUnlinked);
      was_distinct = distinct;

      // Vectors that do not match the ones before cannot be extrapolated from them.
      const bool needed = t + 1 < segment.count && backoff.wait() < kGuessSamples<Real>;
      if (!needed || worst.right_square <= Real(0.5)) history_.clear();
      if (needed) {
        std::copy_n(raw.right, n_ * triplets_,
                    reinterpret_cast<Scalar*>(history_.push(static_cast<double>(t))));
      }
    }
  }

  // Returns the number of samples done, from t on.
  Index decompose(const Layout& layout, const Segment<Scalar>& segment, Index t, bool attempt,
                  Backoff& backoff) {
    const Scalar* data = segment.samples + t * segment.sample_stride;
    const auto raw = segment.raw.after(t, m_, n_, triplets_);
    const Index left = segment.count - t;
    // Up to this size, a register of cold starts costs no more than one by LAPACK and the rest
    // warm.
    constexpr Index kCheapOnLanes = Index{72} * 72;
    const bool fills_lanes = may_use_lanes_ && m_ * n_ <= kCheapOnLanes && 2 * left >= lanes_.width;
    if (attempt) {
      sample_.load(data, layout);
      const bool done = refiner_.refine(sample_, guess(segment, t, raw.right), raw, fills_lanes);
      backoff.record(done);
      if (done) {
        sample_.unscale(raw.values, triplets_);
        return 1;
      }
    }
    if (t > 0 && triplets_ == n_ && decompose_low_rank(layout, data, raw)) return 1;
    const Index wanted = fills_lanes ? lanes_.width : std::min(backoff.wait() + 1, left);
    linalg::SvdTask<Scalar> task{
        {data, wanted, m_, n_, segment.sample_stride, layout.row_stride, layout.column_stride},
        {raw.left, m_, n_, false, false},
        raw.values,
        {raw.right, n_, n_, false, false}};
    if (may_use_lanes_ && linalg::suits_lanes(task)) {
      task.a.count = std::min<Index>(lanes_.width, left);
      if (!scratch_) scratch_.emplace(lanes_.scratch_bytes(task));
      if (const Index done = lanes_.run(task, scratch_->data()); done > 0) return done;
    }
    if (!attempt) sample_.load(data, layout);
    lapack_.decompose(sample_.stored(), sample_.op());
    std::copy_n(lapack_.left().data(), m_ * triplets_, raw.left);
    std::copy_n(lapack_.values().data(), triplets_, raw.values);
    Eigen::Map<Matrix<Scalar>>(raw.right, n_, triplets_) =
        lapack_.right_adjoint().topRows(triplets_).adjoint();
    sample_.unscale(raw.values, triplets_);
    return 1;
  }

  // `raw` follows the factors of the sample before.
  bool decompose_low_rank(const Layout& layout, const Scalar* data, const RawFactors<Scalar>& raw) {
    const Index block = LowRankSvd<Scalar>::block_after(raw.values - n_, m_, n_);
    if (block == 0 || !low_rank_backoff_.allows_attempt()) return false;
    sample_.load(data, layout);
    const bool done = low_rank_.decompose(sample_, raw.right - n_ * n_, block, raw);
    low_rank_backoff_.record(done);
    if (done) sample_.unscale(raw.values, n_);
    return done;
  }

  bool guess(const Segment<Scalar>& segment, Index t, Scalar* right) {
    if (t == 0 && segment.guess != nullptr) {
      std::copy_n(segment.guess, n_ * triplets_, right);
      return true;
    }
    if (history_.size() == 0) return false;
    history_.extrapolate(static_cast<double>(t), reinterpret_cast<Real*>(right));
    return true;
  }

  // Whether the values descend, and the followed ones are distinct and non-zero.
  bool are_distinct(const Real* values) const {
    const Real least_gap = linked_gap<Real>(m_) * values[0];
    for (Index j = 1; j < triplets_; ++j) {
      if (!(values[j - 1] - values[j] >= (j <= rank_ ? least_gap : 0))) return false;
    }
    return values[rank_ - 1] > least_gap;
  }

  bool is_singular(const Real* values) const {
    return triplets_ == n_ && values[n_ - 1] <= zero_tolerance(epsilon<Real>, m_) * values[0];
  }

  struct Agreement {
    Real followed;      // The least overlap of a followed vector.
    Real right_square;  // The least squared overlap of any right vector.
  };

  // Gives each pair the common phase that makes u_before* u + v_before* v positive.
  Agreement align_phases(const RawFactors<Scalar>& raw) const {
    Agreement worst{1, 1};
    for (Index j = 0; j < triplets_; ++j) {
      Scalar* u = raw.left + j * m_;
      Scalar* v = raw.right + j * n_;
      const Scalar left = inner(u, u - m_ * triplets_, m_);
      const Scalar right = inner(v, v - n_ * triplets_, n_);
      const Scalar phase = phase_of(left + right);
      if (phase != Scalar(1)) {
        copy_times(u, phase, m_, u);
        copy_times(v, phase, n_, v);
      }
      worst.right_square = std::min(worst.right_square, abs2(right));
      if (j >= rank_) continue;
      for (const Scalar side : {left, right}) {
        worst.followed = std::min(worst.followed, std::real(times(conjugate(phase), side)));
      }
    }
    return worst;
  }

  Index m_;
  Index n_;
  Index rank_;
  Index triplets_;
  bool may_use_lanes_;
  linalg::LaneKernel<linalg::SvdTask<Scalar>> lanes_;
  std::optional<Scratch> scratch_;
  ScaledSample<Scalar> sample_;
  Refiner refiner_;
  linalg::LapackSvd<Scalar> lapack_;
  LowRankSvd<Scalar> low_rank_;
  Backoff low_rank_backoff_;
  RecentSamples<Real> history_;
};

}  // namespace tvsvd::svd
