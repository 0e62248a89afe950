// Decides for each curve whether it surely continues the sample before, and if not, why. Nothing
// else gives a curve a cause.
#pragma once

#include "tracking/follower/history.hpp"

namespace tvsvd::tracking {

struct Verdict {
  std::vector<Cause> causes;  // For each curve.
  bool lost = false;          // Whether some vector jumped.
  bool broken = false;        // Whether the step was too long for any sign to carry over.
  bool outlier = false;       // Whether the next sample should continue the one before this.
};

// Overwrites `verdict`, which is passed in only to reuse its memory.
void judge(const History& history, const Step& step, Verdict& verdict);

// Whether a singular value can have passed zero on its way to `now`, at its recent speed.
inline bool can_reach_zero(const Curve& before, const Position& now, double duration) {
  return before.value.real() + now.value.real() <= kStepsToZero * before.speed() * duration;
}

}  // namespace tvsvd::tracking
