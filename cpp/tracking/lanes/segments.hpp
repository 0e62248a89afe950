// Walks segments side by side. Lanes hold distant stretches of time, or different streams, rather
// than neighbouring samples: each then follows the sample just before it.
#pragma once

#include "simd/gather.hpp"
#include "simd/roots.hpp"
#include "tracking/decomposer.hpp"

namespace tvsvd::tracking {

// Where each lane reads and writes. A spare lane repeats the first segment. A finished one repeats
// its last sample, and writes to `discard`, which has room for the largest factor.
template <class Scalar>
struct LaneSegments {
  using Real = RealOf<Scalar>;
  static constexpr int kLanes = lanes::kWidth<Real>;

  LaneSegments(const Segment<Scalar>* segments, int count, Real* discard_memory)
      : sample_stride(segments[0].sample_stride * kParts<Scalar>), discard(discard_memory) {
    for (int lane = 0; lane < kLanes; ++lane) {
      const Segment<Scalar>& segment = segments[lane < count ? lane : 0];
      samples[lane] = reinterpret_cast<const Real*>(segment.samples);
      left[lane] = reinterpret_cast<Real*>(segment.raw.left);
      values[lane] = segment.raw.values;
      right[lane] = reinterpret_cast<Real*>(segment.raw.right);
      overlap[lane] = segment.raw.overlap;
      counts[lane] = segment.count;
      steps = lanes::max(steps, segment.count);
    }
  }

  // Results are written long before they are read, so their lines are seldom in the cache. Call
  // this before each step, whose arithmetic then hides the wait.
  TVSVD_INLINE void prefetch(Index m, Index n) const {
    constexpr Index kLine = 64 / sizeof(Real);
    constexpr Index kMost = 8 * kLine;  // The processor detects longer runs by itself.
    const Index left_reals = lanes::min(m * n * kParts<Scalar>, kMost);
    const Index right_reals = lanes::min(n * n * kParts<Scalar>, kMost);
    for (int lane = 0; lane < kLanes; ++lane) {
      const Real* next = samples[lane] + sample_stride;
      for (Index i = 0; i < lanes::max(left_reals, right_reals); i += kLine) {
        __builtin_prefetch(next + i, 0, 2);
      }
      for (Index i = 0; i < left_reals; i += kLine) __builtin_prefetch(left[lane] + i, 1, 2);
      for (Index i = 0; i < right_reals; i += kLine) __builtin_prefetch(right[lane] + i, 1, 2);
    }
  }

  // Moves on after `done` samples with n triplets each. Left vectors have m entries, or none.
  TVSVD_INLINE void advance(Index done, Index m, Index n) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (done < counts[lane]) {
        samples[lane] += sample_stride;
        left[lane] += m * n * kParts<Scalar>;
        values[lane] += n;
        right[lane] += n * n * kParts<Scalar>;
        ++overlap[lane];
      } else {
        left[lane] = values[lane] = right[lane] = overlap[lane] = discard;
      }
    }
  }

  const Real* samples[kLanes];
  Real* left[kLanes];
  Real* values[kLanes];
  Real* right[kLanes];
  Real* overlap[kLanes];
  Index counts[kLanes];
  Index steps = 0;
  Index sample_stride;
  Real* discard;
};

// x / |x|, or 1 where x is too small to have a phase worth keeping.
template <class Scalar>
TVSVD_INLINE Pack<Scalar> phase_of(Pack<Scalar> x) {
  const auto one = lanes::splat(RealOf<Scalar>(1));
  if constexpr (is_complex<Scalar>) {
    const auto square = x.abs2();
    return (x * lanes::root(square).reciprocal)
        .where(square > epsilon<Scalar>, Pack<Scalar>::real(one));
  } else {
    return {x.re < 0 ? -one : one};
  }
}

}  // namespace tvsvd::tracking
