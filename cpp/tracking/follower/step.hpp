// What a geometry has measured in one step, as plain numbers. Nothing here is a verdict.
#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "tracking/problem.hpp"

namespace tvsvd::tracking {

// How the phase between a complex value's two singular vectors turns.
struct Phase {
  // `agreement` is the turn of the left vector against the right one over a step.
  void record(Complex agreement, double elapsed);
  // The same within noise of this size relative to the value.
  void average(Complex agreement, double elapsed, double noise);
  // The turn that a steady rate, as from a delay, will make in the next step.
  double delay(double elapsed) const { return steady ? rate * (elapsed + time_at_zero) : 0; }

  double rate = 0;
  double time = 0;          // That the rate was measured over.
  double time_at_zero = 0;  // For which the phase could not be seen.
  bool steady = false;
};

// Where a curve stands at one sample.
struct Position {
  static constexpr Index kNull = -1;  // The cluster of singular values that count as zero.

  bool null() const { return cluster == kNull; }

  // An eigenvalue, or a singular value without its sign. Within tolerated noise that may fall a
  // little below zero before the sign changes.
  Complex value;
  double radius = 0;  // Rounding and noise hide which way another value lies, if it is this near.
  Index cluster = 0;  // Equal for curves that are tied.
  bool obscured = false;   // Whether noise decides the vectors that it was given.
  bool faint = false;      // Whether noise too faint to report could have made its gap.
  bool defective = false;  // Whether it has no spectral projector of its own.
  Phase phase;
};

struct CurveStep : Position {
  // Its vectors are those of this raw column times this factor, unless it is tied.
  Index source = 0;
  Complex factor;
  bool tied = false;
  double hidden =
      0;  // The share of a turn towards another curve that its vectors would not follow.
  // How far a carried basis has put its value from the sample's nearest, and how far noise may.
  double displacement = 0;
  double leeway = 0;

  double flip = 1;  // -1 if a singular value passed through zero.
  // Cosines of its turn. Those of an oblique pair come from its spectral projector.
  double alignment = 1;   // Whatever the phases are.
  double overlap = 1;     // In the smooth gauge.
  double continuity = 1;  // The overlap, less what a delay or a near zero explains.
  double retained = 1;    // The square of its part in the new vectors of all the curves.

  bool entered = false;      // Whether it has come into the result from outside.
  bool asymmetric = false;   // Whether it has changed its conjugate partner.
  bool factor_kept = false;  // Whether its part of a polar factor plainly continues.
};

// Two curves that have some of each other's vectors, with the mean cosine of each way to match.
struct Rivals {
  Index first;
  Index second;
  double own;
  double other;
  double radius = 0;  // Noise that couples them could mix their vectors at a gap of this size.
};

struct Step {
  explicit Step(const Problem& whole)
      : problem(whole), curves(whole.curves()), order(whole.curves()) {
    reset();
  }

  // For a first sample.
  void reset() {
    std::fill(curves.begin(), curves.end(), CurveStep{});
    std::iota(order.begin(), order.end(), 0);
    unrelated = false;
  }

  Problem problem;
  std::vector<CurveStep> curves;
  std::vector<Index> order;  // Curves by descending real value; ties keep their earlier order.
  std::vector<Rivals> rivals;
  std::vector<std::pair<Index, Index>> coalesced;  // At an exceptional point; the lower one first.
  double elapsed = 1;
  double rounding = 0;      // Values that move no further have stood still.
  double steady_steps = 0;  // Since the matrix's phase last jumped.
  bool phases_still = true;
  bool noisy = false;       // Whether there is noise above rounding.
  bool overstated = false;  // Whether that was given, and some entries plainly have far less.
  bool suspect = false;     // Whether the sample lies far from those before.
  bool unrelated = false;   // Whether the samples have never risen above their noise.
};

// Matching unrelated samples would take longer than decomposing them, and mean nothing. So each
// curve keeps its place among real values, and only takes the usual phase.
inline bool keeps_places(const Step& step) {
  const Problem& problem = step.problem;
  return step.unrelated && !problem.tolerates_noise && !problem.polar && !problem.general();
}

}  // namespace tvsvd::tracking
