// The matrices of one step of the general eigensolver, carved out of the caller's scratch memory.
#pragma once

#include <initializer_list>

#include "eig/general_lane_kernels.hpp"
#include "simd/arena.hpp"
#include "simd/pack.hpp"

namespace tvsvd::eig::general {

using P = Pack<Complex>;
using L = Lanes<double>;
using M = Mask<double>;

inline constexpr int kLanes = lanes::kWidth<double>;
// Backward differences of X that are kept for extrapolation, X itself included.
inline constexpr int kDifferences = 7;

TVSVD_INLINE P reciprocal(P z) { return z.conj() * (1 / z.abs2()); }
// Between |z| and 1.42 |z|.
TVSVD_INLINE L magnitude(P z) { return lanes::abs(z.re) + lanes::abs(z.im); }

struct Workspace {
  static Index bytes(Index n) {
    Arena arena;
    const Workspace counted(n, arena);
    return arena.bytes();
  }

  TVSVD_INLINE Workspace(Index size, Arena& arena) : n(size) {
    for (P** matrix : {&x, &bx, &w, &residual, &correction, &spare, &y_before}) {
      *matrix = arena.take<P>(n * n);
    }
    a = arena.take<P>(n * n);
    b = arena.take<P>(n * n);
    values = arena.take<P>(n);
    radius = arena.take<L>(n);
    sensitivity = arena.take<L>(n);
    condition = arena.take<L>(n);
    magnitudes = arena.take<Pack<double>>(5 * n * n);
    column = arena.take<P>(n);
    pivots = arena.take<L>(n);
    differences = arena.take<P>(kDifferences * difference_stride());
    difference_sizes = arena.take<L>(kDifferences);
    known = arena.take<L>(1);
    is_real = arena.take<M>(n);
    is_conjugate = arena.take<M>(n);
  }

  // The padding keeps the differences of one entry in different sets of the cache.
  Index difference_stride() const { return n * n + 1; }

  Index n;
  P* a;
  P* b;  // Directly after a.
  P* x;
  P* bx;        // B X, for a pencil.
  P* w;         // The inverse of B X.
  P* residual;  // A X - B X diag(values)
  P* correction;
  P* spare;
  P* values;  // With the next three, laid out as in Spectrum.
  L* radius;
  L* sensitivity;
  L* condition;
  Pack<double>* magnitudes;
  P* column;
  L* pivots;

  // These last from step to step.
  P* y_before;
  P* differences;  // The first is the last X.
  L* difference_sizes;
  L* known;         // How many differences each lane has.
  M* is_real;       // For each column of a real matrix.
  M* is_conjugate;  // Whether it is the conjugate of the column before.
};

}  // namespace tvsvd::eig::general
