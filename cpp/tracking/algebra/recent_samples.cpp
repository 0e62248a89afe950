#include "tracking/algebra/recent_samples.hpp"

#include <algorithm>
#include <cmath>

#include "core/matrix.hpp"

namespace tvsvd::tracking {

void interpolation_weights(const double* times, Index count, double t, double* weights) {
  const double unit = t == times[count - 1] ? 1 : 1 / (t - times[count - 1]);
  for (Index i = 0; i < count; ++i) {
    double above = 1;
    double below = 1;
    for (Index l = 0; l < count; ++l) {
      if (l == i) continue;
      above *= (t - times[l]) * unit;
      below *= (times[i] - times[l]) * unit;
    }
    weights[i] = above / below;
  }
}

template <class Real>
Real* RecentSamples<Real>::push(double t) {
  if (size() == capacity_) times_.pop_back();
  if (samples_.size() == times_.size()) samples_.emplace_back(length_);
  std::rotate(samples_.begin(), samples_.begin() + size(), samples_.begin() + size() + 1);
  times_.insert(times_.begin(), t);
  return samples_[0].data();
}

template <class Real>
void RecentSamples<Real>::combine(const double* weights, Index first_age, Index count,
                                  Real* out) const {
  Eigen::Map<Vector<Real>> sum(out, length_);
  const auto term = [&](Index i) {
    return Eigen::Map<const Vector<Real>>(sample(first_age + i), length_) *
           static_cast<Real>(weights[i]);
  };
  sum = term(0);
  Index i = 1;
  for (; i + 2 < count; i += 3) sum += term(i) + term(i + 1) + term(i + 2);
  for (; i < count; ++i) sum += term(i);
}

// The error that p samples made on the newest is f[t0, ..., tp] (t0 - t1) ... (t0 - tp).
template <class Real>
Index RecentSamples<Real>::best_order() const {
  constexpr Index kProbes = 8;
  using Probes = Eigen::Array<double, kProbes, 1>;
  if (size() <= 2) return size();
  Probes differences[kGuessSamples<double>];
  const Index known = std::min(size(), kGuessSamples<double>);
  for (Index age = 0; age < known; ++age) {
    for (Index k = 0; k < kProbes; ++k) {
      differences[age][k] = sample(age)[k * (length_ - 1) / (kProbes - 1)];
    }
  }
  const double step = times_[0] - times_[1];
  double factor = 1;
  double least = std::numeric_limits<double>::max();
  Index best = 1;
  for (Index p = 1; p < known; ++p) {
    for (Index i = 0; i + p < known; ++i) {
      differences[i] = (differences[i] - differences[i + 1]) * (step / (times_[i] - times_[i + p]));
    }
    factor *= (times_[0] - times_[p]) / step * 1.2;  // A higher order must be clearly better.
    const double error = differences[0].abs().maxCoeff() * std::abs(factor);
    if (error < least) {
      least = error;
      best = p;
    }
  }
  return best + 1 == size() && size() < capacity_ ? size() : best;
}

template <class Real>
void RecentSamples<Real>::extrapolate(double t, Real* out) const {
  double weights[kGuessSamples<double>];
  const Index order = best_order();
  interpolation_weights(times(), order, t, weights);
  combine(weights, 0, order, out);
}

template class RecentSamples<float>;
template class RecentSamples<double>;

}  // namespace tvsvd::tracking
