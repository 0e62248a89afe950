// Notices samples that lie far from their neighbours.
#pragma once

#include "tracking/archive.hpp"
#include "tracking/noise/entries.hpp"

namespace tvsvd::tracking {

class OutlierDetector {
 public:
  explicit OutlierDetector(const Entries& entries) : entries_(entries) {}

  // Whether this sample lies far from the last good one. `largest` is that of its reals.
  bool add(const Row& sample, double largest, double elapsed);
  void transfer(Archive& archive);

 private:
  // How far the sample lies from good_, and the size of that.
  std::pair<double, double> measure(const Row& sample, double unit) const;
  std::pair<double, double> measure_without_units(const Row& sample, double unit) const;

  Entries entries_;
  Row good_;
  double largest_good_ = 0;
  double seen_ = 0;
  double distance_ = 0;  // Of a typical step.
  double duration_ = 0;
  double since_good_ = 0;
  double outliers_ = 0;
  bool speeding_up_ = false;  // Whether the last step was clearly longer than the typical one.
};

}  // namespace tvsvd::tracking
