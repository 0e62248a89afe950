// Notices samples that lie far from their neighbours.
#pragma once

#include <array>

#include "tracking/archive.hpp"
#include "tracking/noise/sketch.hpp"

namespace tvsvd::tracking {

class OutlierDetector {
 public:
  explicit OutlierDetector(const Sketch& sketch) : sketch_(sketch) {}

  // Whether the sample with this sketch lies far from the last good one.
  bool add(const double* sums, double elapsed);
  void transfer(Archive& archive);

 private:
  Sketch sketch_;
  alignas(16) std::array<double, kSketchReals> good_{};
  double seen_ = 0;
  double distance_ = 0;  // Of a typical step.
  double duration_ = 0;
  double since_good_ = 0;
  double outliers_ = 0;
};

}  // namespace tvsvd::tracking
