// The smooth decomposition of streams that arrive one sample at a time.
#pragma once

#include "tracking/follower/follower.hpp"

namespace tvsvd::tracking {

// Arrays hold one row-major sample for each stream, of the type the tracker was made for. A call
// that throws leaves the state as it was.
class Tracker {
 public:
  // As in Factors.
  struct Outputs {
    void* u;
    void* s;
    void* vh;
  };

  virtual ~Tracker() = default;
  virtual bool all_finite(const void* samples) const = 0;
  // Returns whether some curve was not followed.
  virtual bool update(const void* samples, double t, const Outputs& out) = 0;
  // Needs an earlier update.
  virtual void predict(double t, const Outputs& out) = 0;
  virtual void transfer(Index stream, Archive& archive) = 0;

  // Of the last step: for each stream, or for each stream and curve. The caller sets the noise if
  // the problem tolerates noise without estimating it.
  std::vector<double> overlaps;
  std::vector<double> noise;
  std::vector<Cause> causes;
  std::vector<double> variances;  // The caller may set those of each tile, relative to their mean.
};

template <class Scalar>
std::unique_ptr<Tracker> make_tracker(const Decomposition<Scalar>& decomposition, Index streams);

}  // namespace tvsvd::tracking
