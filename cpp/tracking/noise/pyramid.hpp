// The last few samples at each of the strides 1, 2, 4, ... Each is kept once, among those whose
// number has as many trailing zeros, so the memory grows as the logarithm of the reach.
#pragma once

#include <array>

#include "tracking/archive.hpp"
#include "tracking/noise/entries.hpp"

namespace tvsvd::tracking {

inline constexpr Index kStrides = 10;

// Evenly numbered samples, newest first.
struct Window {
  Index size;
  std::array<const Pair*, kProbeSamples> rows;
  std::array<double, kProbeSamples> times;
};

class Pyramid {
 public:
  explicit Pyramid(Index pairs) : pairs_(pairs) { numbers_.fill(-1); }

  void put(Index number, double time, const Pair* row) {
    const Index at = slot(number);
    if (static_cast<Index>(rows_.size()) <= at * pairs_) rows_.resize((at + 8) * pairs_);
    std::copy_n(row, pairs_, &rows_[at * pairs_]);
    numbers_[at] = static_cast<double>(number);
    times_[at] = time;
  }

  // Null unless that sample is still there.
  const Pair* find(Index number) const {
    if (number < 0 || numbers_[slot(number)] != static_cast<double>(number)) return nullptr;
    return &rows_[slot(number) * pairs_];
  }

  // Whether the window that ends at `newest` is complete.
  bool fill(Window& window, Index newest, Index stride) const {
    for (Index age = window.size - 1; age >= 0; --age) {
      window.rows[age] = find(newest - age * stride);
      if (window.rows[age] == nullptr) return false;
      window.times[age] = times_[slot(newest - age * stride)];
    }
    return true;
  }

  // From the least to the largest of one real, over all that are kept.
  double range(Index real) const {
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    for (Index at = 0; at < kSlots; ++at) {
      if (numbers_[at] < 0) continue;
      least = std::min<double>(least, rows_[at * pairs_ + real / 2][real % 2]);
      most = std::max<double>(most, rows_[at * pairs_ + real / 2][real % 2]);
    }
    return most - least;
  }

  void transfer(Archive& archive) {
    rows_.resize(std::max<std::size_t>(rows_.size(), kSlots * pairs_));
    archive.array("noise_sample_numbers", numbers_);
    archive.array("noise_sample_times", times_);
    archive.numbers("noise_samples", reals_of(rows_), 2 * kSlots * pairs_);
  }

 private:
  static constexpr Index kTop = kStrides - 1;
  static constexpr Index kSlots = 16 + 4 * (kTop - 1);

  // The longest stride and the shortest have eight slots, and the others four.
  static Index slot(Index number) {
    const int zeros = __builtin_ctzll(static_cast<unsigned long long>(number) | 1ULL << kTop);
    if (zeros == kTop) return (number >> kTop) & 7;
    return zeros == 0 ? 8 + ((number >> 1) & 7) : 12 + 4 * zeros + ((number >> (zeros + 1)) & 3);
  }

  Index pairs_;
  Row rows_;
  std::array<double, kSlots> numbers_;
  std::array<double, kSlots> times_{};
};

}  // namespace tvsvd::tracking
