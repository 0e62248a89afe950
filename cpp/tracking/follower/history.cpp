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

void History::begin(const Step& first) {
  for (Index j = 0; j < size(); ++j) {
    curves[j] = {first.curves[j]};
    curves[j].phase = {};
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

// The mean of the last steps, less a generous estimate of what noise and phases explain.
double History::turn_before_tie(const Problem& problem) const {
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
  bool tie_begins = false;
  double least_untied = 1;
  overlap = 1;
  for (Index j = 0; j < size(); ++j) {
    const CurveStep& now = step.curves[j];
    repeated &= within(now.flip * now.value - curves[j].value, step.rounding);
    tie_begins |= now.tied && curves[j].tied_samples == 0;
    overlap = std::min(overlap, std::max(now.overlap, 0.0));
    if (!now.tied && causes[j] == Cause::kNone) least_untied = std::min(least_untied, now.overlap);
  }
  const double turn = tie_begins ? turn_before_tie(step.problem) : 0;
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
    static_cast<Position&>(curve) = now;
    if (curve.tied_samples == 0) curve.turn = turn;
    curve.tied_samples = now.tied ? curve.tied_samples + 1 : 0;
    curve.unseen_samples = now.tied ? curve.unseen_samples + (now.hidden ? 1 : 0) : 0;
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
