#include "tracking/noise/outliers.hpp"

namespace tvsvd::tracking {

std::pair<double, double> OutlierDetector::measure(const Row& sample, double unit) const {
  const Index pairs = entries_.pairs;
  const double scale = 1 / unit;
  const bool turns = entries_.complex && entries_.kind == Kind::kSingular;
  const Complex phase = turns ? phase_between(sample.data(), good_.data(), pairs, scale) : 1;
  Pair squares{};
  Pair norm{};
  for (Index e = 0; e < pairs; ++e) {
    const Pair good = good_[e] * scale;
    const Pair difference = (turns ? turned(sample[e] * scale, phase) : sample[e] * scale) - good;
    squares += difference * difference;
    norm += good * good;
  }
  return {std::sqrt(total(squares)) * unit, std::sqrt(total(norm)) * unit};
}

// The product of an entry and its mirror image does not change when the states are rescaled.
std::pair<double, double> OutlierDetector::measure_without_units(const Row& sample,
                                                                 double unit) const {
  const Index n = entries_.rows;
  const Index stride = entries_.columns;
  const double scale = 1 / unit;
  const auto size = [&](Index e) { return total(magnitude(good_[e] * scale)); };
  const auto change = [&](Index e) {
    return total(magnitude(sample[e] * scale - good_[e] * scale));
  };
  double norm = 0;
  double first_order = 0;
  double second_order = 0;
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      norm += size(i * stride + j) * size(j * stride + i);
      first_order += change(i * stride + j) * size(j * stride + i);
      second_order += change(i * stride + j) * change(j * stride + i);
    }
  }
  const double distance =
      std::max(first_order / (std::sqrt(norm) + kTiny), std::sqrt(second_order));
  return {distance / scale, std::sqrt(norm) / scale};
}

bool OutlierDetector::add(const Row& sample, double largest, double elapsed) {
  constexpr double kStepsAveraged = 8;
  good_.resize(entries_.pairs);
  const double unit = std::max(largest, largest_good_);
  auto [distance, norm] =
      entries_.kind == Kind::kGeneral ? measure_without_units(sample, unit) : measure(sample, unit);
  distance = std::min(distance, std::numeric_limits<double>::max());
  since_good_ += elapsed;
  const double steps = std::max(since_good_ / (duration_ + kTiny), 1.0);
  // The steps of a few entries scatter more.
  const double scatter = 1 + 1 / static_cast<double>(entries_.tiles());
  if (seen_ > 1 && outliers_ < kMostOutliers && !speeding_up_ && distance > kLeastOutlier * norm &&
      distance > (kOutlierSteps * scatter + kOutlierDrift * steps) * distance_) {
    ++outliers_;
    return true;
  }
  if (seen_ > 0 && distance == 0) {
    outliers_ = 0;
    return false;
  }
  speeding_up_ =
      seen_ > 1 && outliers_ == 0 && distance > kSpeedingUp * abs2(scatter) * steps * distance_;
  if (seen_ > 0 && (outliers_ == 0 || outliers_ == kMostOutliers)) {
    const double share = 1 / (outliers_ + 1);
    distance_ += (distance * share - distance_) / seen_;
    duration_ += (since_good_ * share - duration_) / seen_;
  }
  seen_ = std::min(seen_ + 1, kStepsAveraged);
  std::copy(sample.begin(), sample.end(), good_.begin());
  largest_good_ = largest;
  since_good_ = outliers_ = 0;
  return false;
}

void OutlierDetector::transfer(Archive& archive) {
  good_.resize(entries_.pairs);
  archive.array("last_good_sample", good_);
  largest_good_ = largest_of(good_.data(), entries_.pairs);
  archive.number("good_samples", seen_);
  archive.number("typical_distance", distance_);
  archive.number("typical_duration", duration_);
  archive.number("time_since_good", since_good_);
  archive.number("outliers", outliers_);
  archive.integer("speeding_up", speeding_up_);
}

}  // namespace tvsvd::tracking
