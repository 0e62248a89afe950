// The factors as the caller sees them, and what else a call reports.
#pragma once

#include <cstdint>
#include <vector>

#include "tracking/problem.hpp"

namespace tvsvd::tracking {

// Why a curve may not continue the sample before. Saved results hold these numbers.
enum class Cause : std::uint8_t {
  kNone,
  kNoise,      // Noise decides its branch, sign or basis.
  kCoarse,     // Its vectors turned too far.
  kAmbiguous,  // Another matching is nearly as good.
  kPhaseJump,
  kRank,  // A curve from outside the result took its place.
  kOutlier,
  kUnrelated,
  kOmitted,  // Only Python gives this one.
  kSwamped,  // The level that the caller gave hides what the data show.
};
inline constexpr Cause kLastCause = Cause::kSwamped;

// Row-major factors of consecutive samples: U, S and Vh, or the eigenvectors in u and the
// eigenvalues in s. Complex eigenvalues are pairs. Any array but s may be null.
template <class Scalar>
struct Factors {
  using Real = std::conditional_t<std::is_const_v<Scalar>, const RealOf<Scalar>, RealOf<Scalar>>;

  Scalar* u;
  Real* s;
  Scalar* vh;
  Real* overlap;
  Cause* causes;  // For each curve. They start as kNone, so that clean data never touches them.

  Factors after(Index samples, const Problem& p) const {
    const auto skip = [samples](auto* array, Index size) {
      return array == nullptr ? array : array + samples * size;
    };
    const bool transposed = p.wide || !p.singular();
    const Index left = p.rows * p.left_columns();
    const Index right = p.columns * p.rank;
    return {skip(u, transposed ? right : left),
            skip(s, p.kind == Kind::kGeneral ? 2 * p.rank : p.rank),
            skip(vh, transposed ? left : right), skip(overlap, 1), skip(causes, p.rank)};
  }

  // Entry (i, j) of a matrix is data[i * row_stride + j * column_stride].
  struct Side {
    Scalar* data;
    Index row_stride;
    Index column_stride;
    Index size;
  };

  // A wide sample is the transpose of left S right*, so either way one array of an SVD holds left
  // and the other the conjugate of right. Eigenvectors are right vectors, and not conjugated.
  Side left(const Problem& p) const {
    const Index size = p.rows * p.left_columns();
    return p.wide ? Side{vh, 1, p.rows, size} : Side{u, p.left_columns(), 1, size};
  }
  Side right(const Problem& p) const {
    const Index size = p.columns * p.rank;
    return p.wide || !p.singular() ? Side{u, p.rank, 1, size} : Side{vh, 1, p.columns, size};
  }
};

// Two curves meeting, or an event of one, `fraction` of the way from sample index - 1 to index.
// Noise delays the verdict, so the index may lie before the call's first sample.
struct Crossing {
  static constexpr Index kAlone = -1;  // As `second`, for an event of one curve.
  // Saved results hold these numbers.
  enum class Event { kMeet, kZero, kCoalesce, kStability };

  Index stream;
  Index index;
  double fraction;
  Index first;
  Index second;
  Event event = Event::kMeet;
};

struct Report {
  std::vector<Crossing> crossings;
  bool any_unfollowed = false;  // Whether some cause was written.
};

}  // namespace tvsvd::tracking
