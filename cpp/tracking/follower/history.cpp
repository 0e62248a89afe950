#include "tracking/follower/history.hpp"

#include "core/vectors.hpp"

namespace tvsvd::tracking {
namespace {

constexpr double kCircle = 6.283185307179586;

// The library's atan2 would take a third of a small step, and angles only meet thresholds. This is
// within 1e-5 (Abramowitz and Stegun, 4.4.47).
double rough_angle(Complex z) {
  const double x = std::abs(z.real());
  const double y = std::abs(z.imag());
  const double tangent = std::min(x, y) / std::max({x, y, std::numeric_limits<double>::min()});
  const double s = tangent * tangent;
  double angle =
      tangent * (0.9998660 + s * (-0.3302995 + s * (0.1801410 + s * (-0.0851330 + s * 0.0208351))));
  angle = y > x ? kCircle / 4 - angle : angle;
  return std::copysign(z.real() < 0 ? kCircle / 2 - angle : angle, z.imag());
}

double wrapped(double angle) {
  if (std::abs(angle) > kCircle) return std::remainder(angle, kCircle);
  return std::abs(angle) > kCircle / 2 ? angle - std::copysign(kCircle, angle) : angle;
}

}  // namespace

void Phase::record(Complex agreement, double elapsed) {
  const double angle = rough_angle(agreement);
  steady = time == 0 || std::abs(wrapped(angle - rate * elapsed)) < kSteadyDelay * std::abs(angle);
  rate = angle / elapsed;
  time = elapsed;
}

// The errors of successive steps cancel, so the sum over an approach is as good as one angle.
void Phase::average(Complex agreement, double elapsed, double noise) {
  constexpr double kSignificant = 4;
  const double change = wrapped(rough_angle(agreement) - rate * elapsed);
  if (time == 0 || std::abs(change) > kCircle / 4) return record(agreement, elapsed);
  time += elapsed;
  rate += change / time;
  steady = std::abs(rate) * time > kSignificant * noise;
}

bool Curve::passed_pole(Complex change, double duration, double uncertainty) const {
  constexpr double kQuickening =
      2;  // Towards a simple pole, each step is over three times the last.
  const double last = modulus(slopes[0]);
  const Complex direction = std::conj(slopes[0]) / last;
  const double before = times(direction, slopes[1]).real();
  return before > 0 && last > kQuickening * before && last * duration > 4 * uncertainty &&
         -times(direction, change).real() > last * duration;
}

// The squared gap is smooth through a crossing and a near miss alike, and reaches zero only at a
// crossing. Polynomials through its last 4 and 5 values give it, and their difference its error.
bool History::misses_zero(Index first, Index second, Complex now, double radius,
                          double duration) const {
  constexpr Index kPoints = 5;
  constexpr double kErrors = 3;
  constexpr int kTrials = 32;
  const Curve& one = curves[first];
  const Curve& other = curves[second];
  if (durations[kPoints - 3] == 0 || std::max(one.doubt, other.doubt) > kStepsKept - 3)
    return false;
  const double share = first == second ? 0 : 1;
  Complex gap = one.value - share * other.value;
  // Only the part along the way counts, since complex values may pass each other side by side.
  const double length = modulus(gap) + modulus(now);
  const Complex unit = std::conj(gap - now) / modulus(gap - now) / length;
  const auto square = [&](Complex z) { return times(times(z, unit), times(z, unit)).real(); };
  double x[kPoints] = {1, 0};
  double q[kPoints] = {square(now), square(gap)};
  for (Index age = 0; age + 2 < kPoints; ++age) {
    gap -= (one.slopes[age] - share * other.slopes[age]) * durations[age];
    x[age + 2] = x[age + 1] - durations[age] / duration;
    q[age + 2] = square(gap);
  }
  for (Index degree = 1; degree < kPoints; ++degree) {
    for (Index i = kPoints - 1; i >= degree; --i) q[i] = (q[i] - q[i - 1]) / (x[i] - x[i - degree]);
  }
  // Between the trials a parabola can dip by this much.
  const double margin = radius / length + 1 / abs2(2.0 * kTrials);
  for (int trial = 1; trial < kTrials; ++trial) {
    const double t = trial / double{kTrials};
    double sum = 0;
    double product = 1;
    for (Index i = 0; i + 1 < kPoints; ++i) {
      sum += q[i] * product;
      product *= t - x[i];
    }
    const double last = q[kPoints - 1] * product;
    if (!(sum + last - kErrors * std::abs(last) > margin)) return false;
  }
  return true;
}

void History::begin(const Step& first) {
  for (Index j = 0; j < size(); ++j) {
    curves[j] = {};
    static_cast<Position&>(curves[j]) = first.curves[j];
    curves[j].phase = {};
    // Within a tie, the first sample's own vectors make the most of its noise.
    Complex sum = 0;
    double members = 0;
    for (const CurveStep& other : first.curves) {
      if (other.cluster != curves[j].cluster || other.null()) continue;
      sum += other.value - curves[j].value;
      ++members;
    }
    curves[j].mean = members > 0 ? curves[j].value + sum / members : 0;
    // Nothing is known of how the tie began, so its curves may part in any way.
    curves[j].tied_samples = first.curves[j].tied ? kBriefTie + 1 : 0;
  }
  order = first.order;
  std::fill(anchors.begin(), anchors.end(), Anchor{});
  durations = turns = {};
  overlap = 1;
  steady_steps = kSteadySteps;
  time_held = time_skipped = position = 0;
  strength = {};
}

double History::advance(double elapsed, bool repeated) {
  if (repeated) {
    time_held = std::min(time_held + elapsed, kLongestHold * std::max(durations[0], elapsed));
  } else {
    durations.push(elapsed + std::exchange(time_held, 0));
  }
  return durations[0];
}

double History::recent_turn(const Problem& problem) const {
  const double steps = std::clamp<double>(position, 1, kStepsKept);
  const double mean = std::accumulate(turns.begin(), turns.end(), 0.0) / steps;
  double explained = 0;
  for (const Curve& curve : curves) {
    if (curve.tied_samples > 0 || mean <= kTurnOfNoise) continue;
    const auto jitter = [&](Complex gap) { return abs2(curve.radius / 4 / modulus(gap)); };
    double sum = abs2(curve.phase.rate * durations[0] / 2);
    if (problem.singular()) sum += static_cast<double>(problem.rows) * jitter(curve.value);
    for (const Curve& other : curves)
      sum += &other == &curve ? 0 : jitter(curve.value - other.value);
    explained = std::max(explained, sum);
  }
  return std::max(mean - explained, 0.0);
}

void History::record(const Step& step, const std::vector<Cause>& causes) {
  bool repeated = step.phases_still;
  // Noise hides the turn at the edge of a tie, so the other curves show it again a little later.
  const auto is_young = [](const Curve& curve) {
    return curve.tied_samples == 0 || curve.tied_samples == kStepsKept;
  };
  bool tie_begins = false;
  double least_untied = 1;
  overlap = 1;
  for (Index j = 0; j < size(); ++j) {
    const CurveStep& now = step.curves[j];
    repeated &= within(now.flip * now.value - curves[j].value, step.rounding);
    tie_begins |= now.tied && is_young(curves[j]);
    overlap = std::min(overlap, std::max(now.overlap, 0.0));
    if (!now.tied && causes[j] == Cause::kNone) least_untied = std::min(least_untied, now.overlap);
  }
  const double turn = tie_begins ? recent_turn(step.problem) : 0;
  const double duration = advance(step.elapsed, repeated);
  for (Index j = 0; j < size(); ++j) {
    Curve& curve = curves[j];
    const CurveStep& now = step.curves[j];
    if (now.flip < 0) {
      curve.sign = -curve.sign;
      for (Complex& slope : curve.slopes) slope = -slope;
    }
    if (!repeated) curve.note_move(now.value - now.flip * curve.value, duration);
    if (causes[j] != Cause::kNone) curve.doubt = kStepsKept;
    if (causes[j] == Cause::kAmbiguous && now.flip < 0) curve.slopes = {};
    curve.mean =
        now.tied ? (1 - kGainOfMean) * now.flip * curve.mean + kGainOfMean * now.value : now.value;
    static_cast<Position&>(curve) = now;
    if (curve.tied_samples == 0) curve.turn = turn;
    if (is_young(curve)) curve.turn = std::max(curve.turn, std::min(turn, least_turn()));
    curve.note_tie(now, 1);
  }
  order = step.order;
  turns.push(1 - abs2(least_untied));
  if (!repeated) steady_steps = step.steady_steps;
  time_skipped = 0;
  ++position;
}

void History::transfer(Archive& archive) {
  static constexpr const char* kSlopes[kStepsKept][2] = {{"slope", "slope_imag"},
                                                         {"slope_1", "slope_1_imag"},
                                                         {"slope_2", "slope_2_imag"},
                                                         {"slope_3", "slope_3_imag"}};
  const auto part = [](Complex& z, int i) -> double& { return reinterpret_cast<double*>(&z)[i]; };
  for (Curve& c : curves) archive.number("value", part(c.value, 0));
  for (Curve& c : curves) archive.number("value_imag", part(c.value, 1));
  for (Curve& c : curves) archive.number("sign", c.sign);
  for (Curve& c : curves) archive.integer("cluster", c.cluster, size() - 1, Position::kNull);
  archive.selection("order", order, size());
  archive.number("position", position);

  for (Index age = 0; age < kStepsKept; ++age) {
    for (int i = 0; i < 2; ++i) {
      for (Curve& c : curves) archive.number(kSlopes[age][i], part(c.slopes[age], i));
    }
  }
  for (Curve& c : curves) archive.integer("doubt", c.doubt, kStepsKept);
  for (Curve& c : curves) archive.numbers("mean", &part(c.mean, 0), 2);
  for (Curve& c : curves) archive.number("radius", c.radius);
  for (Curve& c : curves) archive.integer("obscured", c.obscured);
  for (Curve& c : curves) archive.integer("faint", c.faint);
  for (Curve& c : curves) archive.integer("defective", c.defective);
  for (Curve& c : curves) archive.number("phase_rate", c.phase.rate);
  for (Curve& c : curves) archive.number("phase_time", c.phase.time);
  for (Curve& c : curves) archive.integer("phase_is_steady", c.phase.steady);
  for (Curve& c : curves) archive.number("time_at_zero", c.phase.time_at_zero);
  for (Curve& c : curves) archive.number("tied_samples", c.tied_samples);
  for (Curve& c : curves) archive.number("unseen_samples", c.unseen_samples);
  for (Curve& c : curves) archive.number("lag", c.lag);
  for (Curve& c : curves) archive.number("turn", c.turn);
  archive.array("anchors", anchors);
  archive.number("last_elapsed", durations[0]);
  archive.numbers("earlier_elapsed", &durations[1], kStepsKept - 1);
  archive.array("turns", turns);
  archive.number("overlap", overlap);
  archive.number("steady_steps", steady_steps);
  archive.number("time_held", time_held);
  archive.number("time_skipped", time_skipped);
  archive.number("mean_strength", strength.mean);
  archive.number("peak_strength", strength.peak);
}

}  // namespace tvsvd::tracking
