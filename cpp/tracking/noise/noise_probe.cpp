// Measures the noise in one window of samples, by a difference of high order.
#include <optional>

#include "tracking/noise/noise.hpp"

namespace tvsvd::tracking {
namespace {

using ProbeRow = std::array<double, kProbeSamples>;

// Two orthonormal functionals of a window: the divided difference of the highest order, and one of
// the order below. Each has the variance of one sample on white noise.
struct Differences {
  explicit Differences(const ProbeRow& times) {
    double squares = 0;
    double centre = 0;
    for (Index i = 0; i < kProbeSamples; ++i) {
      double product = 1;
      for (Index l = 0; l < kProbeSamples; ++l) product *= l == i ? 1 : times[i] - times[l];
      highest[i] = 1 / product;
      squares += abs2(highest[i]);
      centre += abs2(highest[i]) * times[i];
    }
    double lower_squares = 0;
    for (Index i = 0; i < kProbeSamples; ++i) {
      lower[i] = highest[i] * (times[i] - centre / squares);
      lower_squares += abs2(lower[i]);
    }
    valid = std::isnormal(squares) && std::isnormal(lower_squares);
    for (double& weight : highest) weight *= 1 / std::sqrt(squares);
    for (double& weight : lower) weight *= 1 / std::sqrt(lower_squares);
  }

  ProbeRow highest{};
  ProbeRow lower{};
  bool valid;
};

const Differences& even_differences() {
  static const Differences kEven({0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  return kEven;
}

struct Squares {
  double highest;
  double lower;
};

// The samples of one probe, newest first and scaled to about 1.
class Window {
 public:
  Window(const std::array<const double*, kProbeSamples>& samples, Index pairs)
      : pairs_(pairs),
        scale_(scale_for(pairs_of(samples.front()), pairs_of(samples.back()), pairs)) {
    for (Index age = 0; age < kProbeSamples; ++age) {
      for (Index e = 0; e < pairs; ++e) rows_[age][e] = pairs_of(samples[age])[e] * scale_;
    }
  }

  double scale() const { return scale_; }

  // Rounding errors in the times grow with their count.
  double rounding(double eps, double count) const {
    Pair norm{};
    Pair step{};
    for (Index e = 0; e < pairs_; ++e) {
      norm += rows_[0][e] * rows_[0][e];
      step += (rows_[0][e] - rows_[1][e]) * (rows_[0][e] - rows_[1][e]);
    }
    const double size = std::sqrt(total(norm));
    const double drift = std::min(count * std::sqrt(total(step)), kRoundingNoise * size + 1);
    return kRoundingNoise * eps * (size + drift);
  }

  Squares apply(const Differences& weights) const {
    Pair highest_squares{};
    Pair lower_squares{};
    for (Index e = 0; e < pairs_; ++e) {
      Pair highest{};
      Pair lower{};
      _Pragma("GCC unroll 16") for (Index age = 0; age < kProbeSamples; ++age) {
        highest += rows_[age][e] * weights.highest[age];
        lower += rows_[age][e] * weights.lower[age];
      }
      highest_squares += highest * highest;
      lower_squares += lower * lower;
    }
    return {total(highest_squares), total(lower_squares)};
  }

  // Divides out the common phase, unless it turns too slowly to hide any noise.
  bool remove_phase() {
    constexpr double kSlow = 0.05;
    std::array<Complex, kProbeSamples> steps;
    const auto slow = [&](Index age) {
      steps[age] = phase_between(rows_[age], rows_[age - 1], pairs_, 1);
      return steps[age].real() > 0 && std::abs(steps[age].imag()) < kSlow;
    };
    if (slow(3) && slow(8)) return false;
    for (Index age = 1; age < kProbeSamples; ++age) slow(age);
    Complex phase = 1;
    for (Index age = 1; age < kProbeSamples; ++age) {
      phase = times(phase, steps[age]);
      for (Index e = 0; e < pairs_; ++e) rows_[age][e] = turned(rows_[age][e], phase);
    }
    return true;
  }

  // A signal that moves by less than its quantum is a staircase, whose differences understate the
  // error. Its entries often stand still, and their least change is the quantum. Otherwise this is
  // 0.
  double quantum(double rounding) const {
    constexpr Pair kOne{1, 1};
    Pair least = kOne;
    Pair still{};
    Pair moving{};
    for (Index e = 0; e < pairs_; ++e) {
      Pair changes{};
      Pair own_least = kOne;
      for (Index age = 1; age < kProbeSamples; ++age) {
        const Pair change = magnitude(rows_[age][e] - rows_[age - 1][e]);
        const auto moved = change > rounding;
        changes += moved ? kOne : Pair{};
        const Pair candidate = moved ? change : kOne;
        own_least = candidate < own_least ? candidate : own_least;
      }
      least = own_least < least ? own_least : least;
      moving += changes;
      still += changes > 0 ? double{kProbeSamples - 1} - changes : Pair{};
    }
    return 3 * total(still) > total(moving) ? std::min(least[0], least[1]) : 0;
  }

 private:
  Index pairs_;
  double scale_;
  Pair rows_[kProbeSamples][kSketchReals / 2];
};

}  // namespace

// The signal may be smooth in the given times or in the sample numbers, and with its common phase
// or without. One reading of noise gives way only to a clearly lower one, so it is not understated.
NoiseEstimator::Probe NoiseEstimator::probe() {
  constexpr double kClearlyLess = 0.1;
  std::array<const double*, kProbeSamples> samples;
  Row steps;
  for (Index age = 0, at = newest_; age < kProbeSamples; ++age) {
    samples[age] = window_.data() + at * sketch_.reals;
    steps[age] = steps_[at];
    at = at > 0 ? at - 1 : kProbeSamples - 1;
  }
  Window window(samples, sketch_.reals / 2);
  const double rounding = window.rounding(sketch_.eps, count_);
  const double clean = abs2(rounding) * static_cast<double>(sketch_.entries);
  Squares least = window.apply(even_differences());
  const auto is_rough = [ratio = rough_ratio(sketch_.entries)](Squares squares) {
    return squares.highest > ratio * squares.lower;
  };
  const auto faint_share = [&] {
    if (!precise_ || (least.highest > clean && !is_rough(least))) return 0.0;
    return std::sqrt(std::min(least.highest, clean) / static_cast<double>(sketch_.entries)) *
           static_cast<double>(sketch_.folds);
  };
  if (least.highest <= clean) return {0, false, faint_share()};
  const double quantum = window.quantum(rounding);

  const auto consider = [&](const Differences& weights) {
    const Squares squares = window.apply(weights);
    const double share = is_rough(least) ? kClearlyLess : 1;
    if (weights.valid && squares.highest < share * least.highest) least = squares;
  };
  Row times{};
  bool even = true;
  const double unit = 1 / steps[0];
  for (Index age = 1; age < kProbeSamples; ++age) {
    times[age] = times[age - 1] + steps[age - 1] * unit;
    even &= std::abs(steps[age - 1] * unit - 1) < 1e-10;
  }
  std::optional<Differences> uneven;
  if (!even) consider(uneven.emplace(times));
  if (sketch_.complex && least.highest > clean && window.remove_phase()) {
    consider(even_differences());
    if (uneven) consider(*uneven);
  }
  if (least.highest <= clean) return {0, false, faint_share()};

  const bool rough = is_rough(least);
  double square = least.highest / static_cast<double>(sketch_.entries);
  if (rough) square = std::max(square, abs2(quantum) * (sketch_.complex ? 2 : 1) / 12);
  const double level = std::sqrt(square) * static_cast<double>(sketch_.folds) / window.scale();
  // A sample far larger than both ends of the window overflows the squares.
  constexpr double kLargest = std::numeric_limits<double>::max();
  return {level < kLargest ? level : kLargest, rough, faint_share()};
}

}  // namespace tvsvd::tracking
