// What the recent steps of one stream have shown. It depends on the last few samples alone, so it
// is the same however the stream was cut.
#pragma once

#include <algorithm>
#include <array>

#include "tracking/archive.hpp"
#include "tracking/factors.hpp"
#include "tracking/follower/step.hpp"
#include "tracking/thresholds.hpp"

namespace tvsvd::tracking {

inline constexpr Index kStepsKept = 4;

// Newest first.
template <class Item>
struct Recent : std::array<Item, kStepsKept> {
  void push(Item item) {
    for (Index age = kStepsKept - 1; age > 0; --age) (*this)[age] = (*this)[age - 1];
    (*this)[0] = item;
  }
};

struct Curve : Position {
  // What a doubtful step shows of the slope would only justify the next one.
  Complex slope() const { return doubt == kStepsKept ? 0 : slopes[0]; }
  // The largest lately, since a curve that turns round stands still.
  double speed() const {
    double largest = 0;
    for (Index age = kStepsKept - 1; age >= 0; --age) {
      largest = std::max(largest / 2, std::abs(slopes[age].real()));
    }
    return largest;
  }
  void note_move(Complex change, double duration) {
    constexpr double kLargest = std::numeric_limits<double>::max();
    slopes.push({std::clamp(change.real() / duration, -kLargest, kLargest),
                 std::clamp(change.imag() / duration, -kLargest, kLargest)});
    doubt = std::max<Index>(doubt - 1, 0);
  }

  void note_tie(const CurveStep& now, double steps) {
    tied_samples = now.tied ? tied_samples + steps : 0;
    lag = now.tied ? (lag + steps) * now.hidden : 0;
    unseen_samples = now.tied ? std::max(unseen_samples, lag) : 0;
  }

  // Whether the value, which was running away ever faster, came back from the other side.
  bool passed_pole(Complex change, double duration, double uncertainty) const;

  Complex mean;     // Of the value over the last few samples of a tie.
  double sign = 1;  // Of a singular value.
  Recent<Complex> slopes{};
  Index doubt = 0;  // How many steps it takes until no slope is from a doubtful one.
  double tied_samples = 0;
  double lag = 0;             // By how many steps its vectors trail a steady turn.
  double unseen_samples = 0;  // The largest lag within the tie.
  double turn = 0;            // The squared sine of the vectors' steps before the tie.
};

// The difference of two values, or one value, when it was last clearly not zero. It is kept only
// while that is not the case, so that rounding and noise list a crossing once.
struct Anchor {
  Complex gap;
  double radius = 0;
  double age = 0;  // In samples, at the next step. Zero if there is no such sample.
};

// The running mean of the size of the values, and the highest that this has been.
struct Strength {
  void add(double size) {
    mean = peak == 0 ? size : mean + (size - mean) / kSamplesInStrength;
    peak = std::max(peak, mean);
  }

  double mean = 0;
  double peak = 0;
};

struct History {
  explicit History(Index count) : curves(count), order(count), anchors(count * (count + 1) / 2) {
    std::iota(order.begin(), order.end(), 0);
  }

  Index size() const { return static_cast<Index>(curves.size()); }
  // For first <= second. With first == second it is that curve's own.
  static Index slot(Index first, Index second) { return second * (second + 1) / 2 + first; }
  bool moving() const { return durations[0] > 0 || time_held > 0; }
  // The duration of a step, counting the repeated samples before it.
  double since_change(double elapsed) const { return elapsed + time_held; }

  // Whether the gap between two curves, which is `now` after a step, stayed clear of zero within
  // it. With second == first, the same for a singular value. `radius` is that of `now`.
  bool misses_zero(Index first, Index second, Complex now, double radius, double duration) const;
  // The squared sine by which vectors have lately turned in a step, beyond what noise and phases
  // explain.
  double recent_turn(const Problem& problem) const;
  double least_turn() const { return *std::min_element(turns.begin(), turns.end()); }

  // Forgets the past, and puts the curves where `first` has them.
  void begin(const Step& first);
  void record(const Step& step, const std::vector<Cause>& causes);
  // The time of a step, which is `repeated` if nothing moved. Returns its duration.
  double advance(double elapsed, bool repeated);
  void age_anchors(double samples) {
    for (Anchor& anchor : anchors) anchor.age += anchor.age > 0 ? samples : 0;
  }
  void transfer(Archive& archive);

  std::vector<Curve> curves;
  std::vector<Index> order;
  std::vector<Anchor> anchors;
  Recent<double> durations{};  // Of the slopes; zero before the first sample.
  Recent<double> turns{};      // The largest squared sine of each step, among untied curves.
  double overlap = 1;          // The least of the last step.
  double steady_steps = kSteadySteps;
  double time_held = 0;
  double time_skipped = 0;  // On outliers, which leave the curves as they were.
  double position = 0;      // The number of the last sample.
  Strength strength;
};

}  // namespace tvsvd::tracking
