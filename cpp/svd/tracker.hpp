// The smooth SVD of streams that arrive one sample at a time.
#pragma once

#include <map>
#include <string>

#include "svd/decomposer.hpp"
#include "svd/factors.hpp"

namespace tvsvd::svd {

// A tracker's whole state as named arrays, each holding all streams in turn.
using Snapshot = std::map<std::string, std::vector<double>>;

// Arrays hold one row-major sample for each stream, of the type the tracker was made for. A call
// that throws leaves the state as it was.
class Tracker {
 public:
  virtual ~Tracker() = default;
  virtual bool all_finite(const void* samples) const = 0;
  virtual Report update(const void* samples, double t, void* u, void* s, void* vh) = 0;
  // Needs an earlier update.
  virtual void predict(double t, void* u, void* s, void* vh) = 0;
  virtual double overlap(Index stream) const = 0;
  virtual Snapshot save() = 0;
  virtual void load(const Snapshot& snapshot) = 0;
};

template <class Scalar>
std::unique_ptr<Tracker> make_tracker(const Problem& problem, const Plan& plan, Index streams);

}  // namespace tvsvd::svd
