#include "tracking/noise/outliers.hpp"

namespace tvsvd::tracking {

bool OutlierDetector::add(const double* sums, double elapsed) {
  constexpr double kStepsAveraged = 8;
  const Index reals = sketch_.reals;
  const Pair* sample = pairs_of(sums);
  const Pair* good = pairs_of(good_.data());
  const double scale = scale_for(sample, good, reals / 2);
  const Complex phase = sketch_.complex ? phase_between(sample, good, reals / 2, scale) : 1;
  Pair squares{};
  Pair norm{};
  for (Index e = 0; e < reals / 2; ++e) {
    const Pair difference = turned(sample[e] * scale, phase) - good[e] * scale;
    squares += difference * difference;
    norm += (good[e] * scale) * (good[e] * scale);
  }
  const double distance = std::sqrt(total(squares)) / scale;
  since_good_ += elapsed;
  if (seen_ > 1 && outliers_ < kMostOutliers &&
      total(squares) > abs2(kLeastOutlier) * total(norm)) {
    const double steps = std::max(since_good_ / duration_, 1.0);
    // The steps of a few entries scatter more.
    const double scatter = 1 + 1 / static_cast<double>(sketch_.entries);
    if (distance > (kOutlierSteps * scatter + kOutlierDrift * steps) * distance_) {
      ++outliers_;
      return true;
    }
  }
  if (seen_ > 0 && std::equal(sums, sums + reals, good_.begin())) {
    outliers_ = 0;
    return false;
  }
  if (seen_ > 0 && (outliers_ == 0 || outliers_ == kMostOutliers)) {
    const double share = 1 / (outliers_ + 1);
    distance_ +=
        (std::min(distance * share, std::numeric_limits<double>::max()) - distance_) / seen_;
    duration_ += (since_good_ * share - duration_) / seen_;
  }
  seen_ = std::min(seen_ + 1, kStepsAveraged);
  std::copy_n(sums, reals, good_.begin());
  since_good_ = outliers_ = 0;
  return false;
}

void OutlierDetector::transfer(Archive& archive) {
  archive.numbers("outlier_reference", good_.data(), sketch_.reals);
  archive.number("outlier_seen", seen_);
  archive.number("outlier_distance", distance_);
  archive.number("outlier_duration", duration_);
  archive.number("outlier_since", since_good_);
  archive.number("outlier_count", outliers_);
}

}  // namespace tvsvd::tracking
