// Finds crossings from the values of the curves. Two values are compared only while they are
// clearly apart, and a sign is read only while the value is clearly not zero. So rounding and noise
// list a crossing once, however often they flip a sign near it.
#pragma once

#include "tracking/follower/history.hpp"

namespace tvsvd::tracking {

// One value has less noise than a difference of two.
inline constexpr double kRadiusForSign = kNoiseZero / kNoiseGap;
// A gap that closes to this share in one step, and to where faint noise could decide its direction,
// lies on the crossing.
inline constexpr double kOnCrossing = 1e-3;

struct Event {
  Crossing::Event kind;
  Index first;
  Index second;  // Or Crossing::kAlone.
  double samples_ago;
};

// How the difference of two values has turned in the complex plane. It passes straight through
// zero where they meet. At an exceptional point its square does, so it turns by a right angle.
class Turn {
 public:
  Turn(const Anchor& anchor, Complex gap, double radius);

  bool straight() const { return obtuse() && std::abs(direction_.imag()) <= kBend + uncertainty_; }
  bool right_angle() const { return std::abs(direction_.real()) <= kBend + uncertainty_; }
  // Whether rounding or noise hides on which side of a right angle it is.
  bool undecided() const { return std::abs(direction_.real()) <= uncertainty_; }
  bool obtuse() const { return direction_.real() < 0; }

 private:
  static constexpr double kBend = 0.1;  // Of a path between two samples, in radians.

  Complex direction_;
  double uncertainty_;
};

// The last clear value of eigenvalue `second` less `first`, for first < second.
Anchor last_clear_gap(const History& history, Index first, Index second);

// Appends the events that became certain in a step which has not been recorded yet, and moves the
// anchors on. Returns whether some are kept, so that an event may be pending.
bool find_events(History& history, const Step& step, const std::vector<Cause>& causes,
                 std::vector<Event>& found);

}  // namespace tvsvd::tracking
