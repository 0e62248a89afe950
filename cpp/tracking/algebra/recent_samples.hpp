// The last few samples of a vector that moves with time, and polynomials through them.
#pragma once

#include <vector>

#include "core/types.hpp"

namespace tvsvd::tracking {

// Samples that a guess of the next singular vectors may use, and one more to judge the order.
template <class Real>
inline constexpr Index kGuessSamples = sizeof(Real) == sizeof(double) ? 8 : 5;

// Lagrange weights: the polynomial through `count` times has the value sum weights[i] f[i] at t.
void interpolation_weights(const double* times, Index count, double t, double* weights);

template <class Real>
class RecentSamples {
 public:
  RecentSamples(Index length, Index capacity) : length_(length), capacity_(capacity) {}

  Index length() const { return length_; }
  Index capacity() const { return capacity_; }
  Index size() const { return static_cast<Index>(times_.size()); }
  // Age 0 is the newest.
  const Real* sample(Index age) const { return samples_[age].data(); }
  const double* times() const { return times_.data(); }

  // Makes room for a new sample, forgetting the oldest if need be. The caller fills it.
  Real* push(double t);
  void keep(Index newest) { times_.resize(newest); }
  void clear() { keep(0); }

  // out = sum of weights[i] sample(first_age + i)
  void combine(const double* weights, Index first_age, Index count, Real* out) const;
  // A quick guess of the sample at t, at the order that did best on a few entries of the newest.
  void extrapolate(double t, Real* out) const;

 private:
  Index best_order() const;

  Index length_;
  Index capacity_;
  std::vector<std::vector<Real>> samples_;
  std::vector<double> times_;
};

}  // namespace tvsvd::tracking
