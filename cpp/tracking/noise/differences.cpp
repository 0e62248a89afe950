#include "tracking/noise/differences.hpp"

#include <optional>

namespace tvsvd::tracking {

namespace {

constexpr Index kThirdDifferences = kProbeSamples - 3;
constexpr double kQuiet = 0.05;  // Of the tenth difference.

Pair third(const Window& window, Index age, Index e) {
  const Pair* const* rows = &window.rows[age];
  return rows[0][e] - rows[3][e] - 3 * (rows[1][e] - rows[2][e]);
}

}  // namespace

// Two orthonormal functionals: the divided difference of the highest order, and one of the order
// below.
Differences::Stencil::Stencil(const Weights& times, Index size) {
  double squares = 0;
  double centre = 0;
  for (Index i = 0; i < size; ++i) {
    double product = 1;
    for (Index l = 0; l < size; ++l) product *= l == i ? 1 : times[i] - times[l];
    highest[i] = 1 / product;
    squares += abs2(highest[i]);
    centre += abs2(highest[i]) * times[i];
  }
  double lower_squares = 0;
  for (Index i = 0; i < size; ++i) {
    lower[i] = highest[i] * (times[i] - centre / squares);
    lower_squares += abs2(lower[i]);
  }
  valid = std::isnormal(squares) && std::isnormal(lower_squares);
  for (double& weight : highest) weight *= 1 / std::sqrt(squares);
  for (double& weight : lower) weight *= 1 / std::sqrt(lower_squares);
}

// The middle sample is subtracted, so that a constant entry gives an exact zero.
void Differences::apply(const Window& window, const Stencil& stencil, Row& to,
                        Row& to_lower) const {
  const Pair* middle = window.rows[window.size / 2];
  for (Index e = 0; e < entries_.pairs; ++e) {
    Pair sum{};
    Pair lower_sum{};
    if (window.size == kProbeSamples) {
      _Pragma("GCC unroll 16") for (Index age = 0; age < kProbeSamples; ++age) {
        sum += (window.rows[age][e] - middle[e]) * stencil.highest[age];
        lower_sum += (window.rows[age][e] - middle[e]) * stencil.lower[age];
      }
    } else {
      _Pragma("GCC unroll 16") for (Index age = 0; age < kStrideSamples; ++age) {
        sum += (window.rows[age][e] - middle[e]) * stencil.highest[age];
      }
    }
    to[e] = sum;
    to_lower[e] = lower_sum;
  }
}

// Takes the other differences if their share of the two is below `most`. A general matrix's
// entries have one vote each, whatever their units are.
bool Differences::consider(double most) {
  Pair own{};
  Pair other{};
  const Pair common = both(1 / largest_of(highest.data(), entries_.pairs));
  Pair count{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    const Pair sum = magnitude(highest[e]) + magnitude(other_[e]);
    const Pair weight = entries_.kind == Kind::kGeneral ? 1 / (sum + rounding[e]) : common;
    count += sum > rounding[e] ? both(1) : both(0);
    own += magnitude(highest[e]) * weight;
    other += magnitude(other_[e]) * weight;
  }
  const double votes = total(own + other);
  if (!(total(other) < votes * std::min(most, 0.5 - 0.4 / std::sqrt(total(count) + 1))))
    return false;
  highest.swap(other_);
  lower.swap(other_lower_);
  return true;
}

// Declines if the common phase turns too slowly to hide any noise.
bool Differences::remove_phase(const Window& window, Window& aligned) {
  constexpr double kSlow = 0.05;
  const Index pairs = entries_.pairs;
  const double scale = 1 / largest_of(window.rows[window.size / 2], pairs);
  const auto step = [&](Index age) {
    return phase_between(window.rows[age], window.rows[age - 1], pairs, scale);
  };
  const auto slow = [](Complex z) { return z.real() > 0 && std::abs(z.imag()) < kSlow; };
  if (slow(step(3)) && slow(step(window.size - 3))) return false;
  aligned = window;
  aligned_.resize(kProbeSamples * pairs);
  Complex phase = 1;
  for (Index age = 1; age < window.size; ++age) {
    phase = times(phase, step(age));
    Pair* row = &aligned_[age * pairs];
    for (Index e = 0; e < pairs; ++e) row[e] = turned(window.rows[age][e], phase);
    aligned.rows[age] = row;
  }
  return true;
}

// An error in a sample's time moves it along the path, so every entry errs in proportion to its
// slope. Declines unless enough entries agree on the direction.
bool Differences::remove_tangent(const Window& window, double most) {
  constexpr double kFewest = 3;
  const Pair* newer = window.rows[window.size / 2 - 1];
  const Pair* older = window.rows[window.size / 2 + 1];
  Pair votes{};
  Pair forwards{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    const Pair vote = magnitude(highest[e]) > rounding[e] ? both(1) : both(0);
    votes += vote;
    forwards += vote - 2 * where((highest[e] > 0) ^ (newer[e] > older[e]), vote);
  }
  if (total(votes) < kFewest || std::abs(total(forwards)) < 0.7 * total(votes)) return false;
  const auto remove = [&](const Row& from, Row& to) {
    // If the entries agree, the median of a few will do.
    std::array<double, 16> shifts{};
    Index count = 0;
    for (Index e = 0, step = ceil_div(static_cast<Index>(total(votes)), 12);
         e < entries_.pairs && count < 15;) {
      const Pair shift = from[e] / (newer[e] - older[e]);
      const Index earlier = count;
      for (const double x : {shift[0], shift[1]}) {
        shifts[count] = x;
        count += std::isnormal(x) ? 1 : 0;
      }
      e += count > earlier ? step : 1;
    }
    std::nth_element(shifts.begin(), shifts.begin() + count / 2, shifts.begin() + count);
    const double shift = count > 0 ? shifts[count / 2] : 0;
    for (Index e = 0; e < entries_.pairs; ++e) to[e] = from[e] - (newer[e] - older[e]) * shift;
  };
  remove(highest, other_);
  if (!consider(most)) return false;
  if (window.size == kProbeSamples) remove(other_lower_, lower);
  return true;
}

bool Differences::take(const Window& window, double count) {
  // A view with a free parameter always leaves somewhat less.
  constexpr double kFitted = 0.2;
  static const Stencil kEven[] = {{{0, 1, 2, 3, 4, 5, 6}, kStrideSamples},
                                  {{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, kProbeSamples}};
  const Index pairs = entries_.pairs;
  for (Row* row : {&highest, &lower, &rounding, &other_, &other_lower_}) row->resize(pairs);
  const Stencil& even = kEven[window.size == kProbeSamples ? 1 : 0];
  apply(window, even, highest, lower);
  for (Index e = 0; e < pairs; ++e) {
    // Rounding errors in the times grow with their count.
    const Index middle = window.size / 2;
    const Pair size = entries_.size(window.rows[middle][e]);
    const Pair step = entries_.size(window.rows[middle - 1][e] - window.rows[middle][e]);
    const Pair drift = smaller(step * count, (size + step * 64) * kRoundingNoise);
    rounding[e] = (size + drift) * (kRoundingNoise * entries_.eps) + kTiny;
  }
  const auto exceeds = [&] {
    Pair excess = both(-1);
    for (Index e = 0; e < pairs; ++e) excess = larger(excess, magnitude(highest[e]) - rounding[e]);
    return std::max(excess[0], excess[1]) > 0;
  };
  const bool rough = exceeds();
  jittered = false;
  if (rough) {
    Weights times{};
    bool evenly_timed = true;
    const double unit = 1 / (window.times[0] - window.times[1]);
    for (Index age = 1; age < window.size; ++age) {
      times[age] = (window.times[0] - window.times[age]) * unit;
      evenly_timed &= std::abs(times[age] - times[age - 1] - 1) < 1e-9;
    }
    std::optional<Stencil> uneven;
    if (!evenly_timed) uneven.emplace(times, window.size);
    const auto view = [&](const Window& samples, const Stencil& stencil, double most) {
      apply(samples, stencil, other_, other_lower_);
      if (stencil.valid) consider(most);
    };
    if (uneven) view(window, *uneven, 1);
    Window aligned;
    if (entries_.complex && entries_.kind == Kind::kSingular && remove_phase(window, aligned)) {
      view(aligned, even, kFitted);
      if (uneven) view(aligned, *uneven, kFitted);
    }
    jittered = remove_tangent(window, kFitted);
  }
  // A sum near the largest double may have overflowed.
  const Pair most = both(std::numeric_limits<double>::max() / 1024);
  for (Index e = 0; e < pairs; ++e) {
    highest[e] = smaller(magnitude(highest[e]), most);
    lower[e] = smaller(magnitude(lower[e]), most);
    rounding[e] = smaller(rounding[e], most);
  }
  return rough && exceeds();
}

// Noise reaches every third difference, and a kink only three.
Flags Differences::kinked(const Window& window, Index e) const {
  Pair quiet_ones{};
  for (Index age = 0; age < kThirdDifferences; ++age) {
    quiet_ones += where(magnitude(third(window, age, e)) <= kQuiet * highest[e], both(1));
  }
  return quiet_ones >= 2;
}

double Differences::quantum(const Window& window, Index real, double usual) const {
  const Index e = real / 2;
  const auto at = [&](Index age) { return window.rows[age][e][real % 2]; };
  const double quiet = larger(4 * rounding[e], kQuiet * highest[e])[real % 2];
  double least = HUGE_VAL;
  double last = 0;
  Index alternations = 0;
  for (Index age = 0; age < kThirdDifferences; ++age) {
    const double x = third(window, age, e)[real % 2];
    if (std::abs(x) <= quiet) continue;
    least = std::min(least, std::abs(x));
    alternations += last != 0 && (x < 0) != (last < 0) ? 1 : 0;
    last = x;
  }
  // One bad sample among smooth ones has the same third differences, but the rest never stand
  // still.
  bool on_grid = alternations >= 3 || std::abs(least - usual) < 0.02 * usual;
  for (Index age = 1; age < kProbeSamples && on_grid; ++age) {
    const double quanta = (at(age - 1) - at(age)) / least;
    on_grid =
        quanta == 0 || (std::abs(quanta) > 0.5 && std::abs(quanta - std::round(quanta)) < 0.02);
  }
  return on_grid && least < HUGE_VAL ? least : 0;
}

}  // namespace tvsvd::tracking
