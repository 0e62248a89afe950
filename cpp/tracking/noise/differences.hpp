// Differences of high order remove a smooth signal and leave the noise (More and Wild, SIAM J. Sci.
// Comput. 33, 2011). They are normalised to have the variance of one sample on white noise.
#pragma once

#include "tracking/noise/pyramid.hpp"

namespace tvsvd::tracking {

// Scratch, which many streams may share.
class Differences {
 public:
  explicit Differences(const Entries& entries) : entries_(entries) {}

  // The signal may be smooth in the sample numbers, or in the times, or in times that nobody wrote
  // down, and with its common phase or without. This takes the view that leaves clearly least.
  // `count` is the number of samples so far. Returns whether any entry exceeds its rounding.
  bool take(const Window& window, double count);

  // Which reals of pair e are smooth in the last window, but for kinks or jumps.
  Flags kinked(const Window& window, Index e) const;

  // Rounding to a grid looks like that too. This is the grid's spacing, or 0 if the real is not on
  // one. A single jump shows it if its size is the `usual` spacing of other reals.
  double quantum(const Window& window, Index real, double usual) const;

  Row highest;            // Absolute values.
  Row lower;              // Those of one order less, for a window of kProbeSamples.
  Row rounding;           // What computing each entry may have left in them.
  bool jittered = false;  // Whether errors in the times were taken out.

 private:
  using Weights = std::array<double, kProbeSamples>;

  struct Stencil {
    Stencil(const Weights& times, Index size);

    Weights highest{};
    Weights lower{};
    bool valid;
  };

  void apply(const Window& window, const Stencil& stencil, Row& to, Row& to_lower) const;
  bool consider(double most);
  bool remove_phase(const Window& window, Window& aligned);
  bool remove_tangent(const Window& window, double most);

  Entries entries_;
  Row other_;
  Row other_lower_;
  Row aligned_;
};

}  // namespace tvsvd::tracking
