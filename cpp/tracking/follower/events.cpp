#include "tracking/follower/events.hpp"

#include "core/vectors.hpp"

namespace tvsvd::tracking {
namespace {

// Halved where it would overflow.
Complex difference(Complex x, Complex y) {
  const Complex whole = x - y;
  return std::isfinite(whole.real() + whole.imag()) ? whole : x / 2.0 - y / 2.0;
}

// An oblique basis that is carried may leave the values anywhere in their cluster.
double joint_radius(const Position& one, const Position& other, bool oblique) {
  return oblique && one.cluster == other.cluster ? HUGE_VAL : std::max(one.radius, other.radius);
}

Anchor last_clear(const Anchor& kept, Complex gap, double radius) {
  return kept.age > 0 || within(gap, radius) ? kept : Anchor{gap, radius, 1};
}

// Moves the anchor of one quantity on. Returns how many samples ago it passed zero, or 0.
double passage(Anchor& kept, Complex before, double old_radius, Complex after, double radius) {
  constexpr double kFarOut = 64;  // In radii. The quantity then left zero at the sample before.
  const Anchor anchor = last_clear(kept, before, old_radius);
  if (anchor.age == 0) return 0;
  if (within(after, radius) || (anchor.age == 1 && within(after, kFaintRadii * radius) &&
                                within(after, kOnCrossing * modulus(before)))) {
    kept = {anchor.gap, anchor.radius, anchor.age + 1};
    return 0;
  }
  kept.age = 0;
  // Signs rather than products, which could overflow.
  const bool flipped = (after.real() < 0) != (anchor.gap.real() < 0) ||
                       (after.imag() < 0) != (anchor.gap.imag() < 0);
  if (!flipped || !Turn(anchor, after, radius).straight()) return 0;
  if (anchor.age > 1 && !within(after, kFarOut * radius)) return 1;
  return anchor.age / (1 + std::min(modulus(anchor.gap) / modulus(after), 1e15));
}

}  // namespace

Turn::Turn(const Anchor& anchor, Complex gap, double radius) {
  constexpr double kShareOfRadius = 0.3;  // A radius is several standard deviations.
  const double before = modulus(anchor.gap);
  const double after = modulus(gap);
  direction_ = times(std::conj(anchor.gap) / before, gap / after);
  uncertainty_ = kShareOfRadius * (anchor.radius / before + radius / after);
}

Anchor last_clear_gap(const History& history, Index first, Index second) {
  const Curve& one = history.curves[first];
  const Curve& other = history.curves[second];
  return last_clear(history.anchors[History::slot(first, second)],
                    difference(other.value, one.value), joint_radius(one, other, true));
}

bool find_events(History& history, const Step& step, const std::vector<Cause>& causes,
                 std::vector<Event>& found) {
  const Problem& problem = step.problem;
  // The curves resume after an outlier, so what they did before it still counts.
  const auto forgets = [&](Index j) {
    return causes[j] != Cause::kNone && causes[j] != Cause::kOutlier;
  };
  const auto shown = [&](Complex value, double sign) {
    return problem.form == Form::kSmooth ? sign * value : value;
  };
  // A value that goes round through infinity meets nothing on the way.
  const auto via_infinity = [&](Index j) {
    const CurveStep& now = step.curves[j];
    return history.curves[j].passed_pole(now.flip * now.value - history.curves[j].value,
                                         history.since_change(step.elapsed), now.radius);
  };
  for (const auto& [i, j] : step.coalesced) {
    const Anchor anchor = last_clear_gap(history, i, j);
    if (anchor.age == 0) continue;
    const double ratio = modulus(step.curves[j].value - step.curves[i].value) / modulus(anchor.gap);
    const double ago = anchor.age == 2 ? 1 : anchor.age / (1 + 1 / abs2(ratio));
    found.push_back({Crossing::Event::kCoalesce, i, j, ago});
  }
  bool pending = false;
  Anchor* kept = history.anchors.data();
  for (Index j = 0; j < history.size(); ++j, ++kept) {
    const Curve& old = history.curves[j];
    const CurveStep& now = step.curves[j];
    const Complex before = shown(old.value, old.sign);
    const Complex after = shown(now.value, old.sign * now.flip);
    const bool forgotten = forgets(j);
    for (Index i = 0; i < j; ++i, ++kept) {
      if (forgotten || forgets(i)) {
        kept->age = 0;
        continue;
      }
      const Curve& other_old = history.curves[i];
      const CurveStep& other = step.curves[i];
      const Complex other_before = shown(other_old.value, other_old.sign);
      const Complex other_after = shown(other.value, other_old.sign * other.flip);
      const double radius = joint_radius(now, other, problem.general());
      // Nearly every pair keeps its order and stays far apart.
      const Complex gap = after - other_after;
      const double along = std::copysign(1.0, before.real() - other_before.real()) * gap.real();
      const bool apart = problem.general()
                             ? times(std::conj(before - other_before), gap).real() > 0 &&
                                   !within(gap, kFaintRadii * radius)
                             : along > kFaintRadii * radius;
      if (kept->age == 0 && apart) {
        continue;
      }
      const double ago = passage(*kept, difference(before, other_before),
                                 joint_radius(old, other_old, problem.general()),
                                 difference(after, other_after), radius);
      const auto end = step.coalesced.end();
      const bool coalesced = std::find(step.coalesced.begin(), end, std::pair(i, j)) != end;
      if (coalesced) kept->age = 0;
      pending |= kept->age > 0;
      if (ago > 0 && !coalesced && !via_infinity(i) && !via_infinity(j))
        found.push_back({Crossing::Event::kMeet, i, j, ago});
    }
    if (problem.kind == Kind::kHermitian) continue;
    // A value that has rested at an exact zero was not put there by noise.
    const bool leaves_rest =
        old.null() && old.tied_samples > kBriefTie && !now.null() && !problem.tolerates_noise;
    if (leaves_rest && kept->age == 0) *kept = {old.sign, 0, 2};
    const double ago =
        passage(*kept, old.sign * problem.growth(old.value), kRadiusForSign * old.radius,
                old.sign * now.flip * problem.growth(now.value),
                leaves_rest ? 0 : kRadiusForSign * now.radius);
    if (forgotten) kept->age = 0;
    pending |= kept->age > 0;
    const auto kind = problem.singular() ? Crossing::Event::kZero : Crossing::Event::kStability;
    if (ago > 0 && !via_infinity(j)) found.push_back({kind, j, Crossing::kAlone, ago});
  }
  return pending;
}

}  // namespace tvsvd::tracking
