// The boundary between the general eigensolver and its kernels for each instruction set.
#pragma once

#include <atomic>

#include "core/types.hpp"

namespace tvsvd::eig::general {

inline constexpr int kMostLanes = 8;

struct Shape {
  Index n;
  bool pencil;  // Whether a sample is [A B] rather than A.
  bool real;
  double eps;  // Of the type that the samples came in.

  Index columns() const { return pencil ? 2 * n : n; }
};

// One sample in each lane. The matrices are packed and column-major.
struct LaneStep {
  Shape shape;
  const double* samples[kMostLanes];
  double* right[kMostLanes];    // X, with unit columns.
  double* inverse[kMostLanes];  // The inverse of X.
  double* values[kMostLanes];   // Laid out as in Spectrum.
  double* overlap[kMostLanes];  // The least sqrt(1 - |tr(P Q) - 1|), or -1 if it is not linked.
  // Sets of lanes, as bits. A seeded lane starts from the factors in its arrays, whose conjugate
  // pairs are adjacent. A continued lane starts from its last results, and the others are idle.
  unsigned seeded;
  unsigned continued;
  void* scratch;  // Zero at first, and kept between steps.
};

struct Refinement {
  unsigned lanes;  // Those that have accurate pairs and distinct values.
  int iterations;
};

struct LaneKernels {
  int width;
  Index (*scratch_bytes)(Index n);
  // Writes rough values, and vectors of any length, in every lane. They may be NaN.
  void (*guess)(const LaneStep& step);
  // Newton's method. It may overwrite the arrays of every lane.
  Refinement (*refine)(const LaneStep& step);
};

// Defined in each _lanes_* module.
const LaneKernels* built_kernels();

// Set in the library when Python has chosen one of those modules.
inline std::atomic<const LaneKernels*> active_kernels{nullptr};

}  // namespace tvsvd::eig::general
