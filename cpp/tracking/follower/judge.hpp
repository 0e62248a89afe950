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

// Whether a singular value can have passed zero on its way to `now`. Over a long step that takes
// more than speed: it must have been heading there.
inline bool can_reach_zero(const History& history, Index j, const Position& now, double duration) {
  const Curve& before = history.curves[j];
  const double trusted = std::min(duration, kLongStep * history.durations[0]);
  const double way = before.value.real() + now.value.real();
  return way <= kStepsToZero * before.speed() * trusted ||
         (way <= kStepsToZero * before.speed() * duration &&
          before.value.real() + before.slope().real() * duration < 0);
}

}  // namespace tvsvd::tracking
