// The first stage of every path: true factors of each sample, in any gauge. In the core a matrix is
// never wide: a wide one is read transposed, so A = left diag(values) right* with rows >= columns.
#pragma once

#include "tracking/thresholds.hpp"

namespace tvsvd::tracking {

// One sample in memory. Strides count scalars.
struct Layout {
  Index rows;
  Index columns;
  Index row_stride;
  Index column_stride;

  bool row_major() const { return (column_stride == 1 || columns == 1) && row_stride == columns; }
  bool column_major() const { return row_stride == 1 && (column_stride == rows || columns == 1); }
};

// Marks a step that the decomposer did not follow, so that the follower must.
inline constexpr int kUnlinked = -1;
// Marks a short step between samples with the same ties and zeros, to rounding. All vectors are
// present, and each cluster's basis continues the one before in the smooth gauge.
inline constexpr int kCarried = -2;

// To be linked, values must be this far apart, relative to the largest. They are then no ties.
template <class Real>
Real linked_gap(Index rows) {
  return static_cast<Real>(2 * tie_tolerance(epsilon<Real>, rows));
}

// "Raw" factors of consecutive samples: true SVDs, each column-major and packed after the last.
// The vectors of a value that is zero to rounding may be missing. Where overlap is not
// negative, the step is "linked": the followed values are distinct at this sample and the one
// before, and each of their columns has the smooth gauge against that sample's. Real values then
// descend, and singular ones are not zero. The follower judges by the overlap whether they are the
// same curves.
template <class Scalar>
struct RawFactors {
  Scalar* left;
  RealOf<Scalar>* values;
  Scalar* right;
  RealOf<Scalar>* overlap;

  RawFactors after(Index samples, Index rows, Index columns, Index triplets,
                   Index reals = 1) const {
    return {left + samples * rows * triplets, values + samples * triplets * reals,
            right + samples * columns * triplets, overlap + samples};
  }
};

// Consecutive samples of one stream, decomposed in order so that each starts the next.
template <class Scalar>
struct Segment {
  const Scalar* samples;
  Index sample_stride;
  Index count;
  const Scalar* guess;  // Roughly the first sample's right vectors, or null.
  RawFactors<Scalar> raw;
};

// What the drivers must know of the method that a decomposition has chosen.
struct Plan {
  Index triplets;  // Raw columns of each sample.
  int width;       // Segments decomposed at once.
  bool uses_lapack;
  Index reals_per_value = 1;  // In RawFactors::values, for each of the triplets.
};

template <class Scalar>
class Decomposer {
 public:
  virtual ~Decomposer() = default;
  // `count` is at most the plan's width. The result must not depend on earlier calls.
  virtual void run(const Layout& layout, const Segment<Scalar>* segments, int count) = 0;
};

}  // namespace tvsvd::tracking
