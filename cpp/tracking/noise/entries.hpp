// A sample as the noise estimator and the outlier detector see it: a row of doubles.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "tracking/decomposer.hpp"
#include "tracking/problem.hpp"

namespace tvsvd::tracking {

// The entries of the caller's matrix, row by row. Those of a large one are summed over tiles, with
// irregular signs that keep the variance of independent errors. A general matrix is never tiled,
// since neighbouring entries may have very different units.
struct Tiling {
  static constexpr Index kMostTiles =
      64;  // Along each side, if the matrix has more than its square.

  explicit Tiling(const Problem& problem)
      : rows(problem.wide ? problem.columns : problem.rows),
        columns(problem.wide ? problem.rows : problem.columns) {
    if (problem.general() || rows * columns <= kMostTiles * kMostTiles) return;
    height = ceil_div(rows, kMostTiles);
    width = ceil_div(columns, kMostTiles);
  }

  Index tile_rows() const { return ceil_div(rows, height); }
  Index tile_columns() const { return ceil_div(columns, width); }
  Index tiles() const { return tile_rows() * tile_columns(); }

  Index rows;
  Index columns;
  Index height = 1;
  Index width = 1;
};

// Two real entries, or one complex one.
using Pair = double __attribute__((vector_size(16)));
using Row = std::vector<Pair>;

using Flags = decltype(Pair{} < Pair{});

// SSE2 cannot test 64-bit integers, so `flags ? x : 0` would branch on each combined flag.
inline Pair where(Flags flags, Pair x) {
  return reinterpret_cast<Pair>(flags & reinterpret_cast<Flags>(x));
}
inline Pair magnitude(Pair x) { return where(~reinterpret_cast<Flags>(-Pair{}), x); }
inline Pair larger(Pair x, Pair y) { return x > y ? x : y; }
inline Pair smaller(Pair x, Pair y) { return x < y ? x : y; }
inline Pair both(double x) { return Pair{x, x}; }
inline double total(Pair x) { return x[0] + x[1]; }
inline double* reals_of(Row& row) { return reinterpret_cast<double*>(row.data()); }

// Keeps quotients finite.
inline constexpr double kTiny = 1e-305;

struct Entries : Tiling {
  template <class Scalar>
  static Entries of(const Problem& problem) {
    const Tiling tiling(problem);
    return {tiling, is_complex<Scalar> ? tiling.tiles() : ceil_div(tiling.tiles(), 2),
            is_complex<Scalar>, problem.kind, epsilon<Scalar>};
  }

  // Of each entry, for both parts of a complex one.
  Pair size(Pair x) const { return complex ? both(total(magnitude(x))) : magnitude(x); }

  template <class Scalar>
  void read(const Scalar* sample, const Layout& layout, Pair* row) const;

  Index pairs;  // A zero fills up the last.
  bool complex;
  Kind kind;
  double eps;
};

template <class Scalar>
void Entries::read(const Scalar* sample, const Layout& layout, Pair* row) const {
  constexpr Index kParts = is_complex<Scalar> ? 2 : 1;
  auto* out = reinterpret_cast<double*>(row);
  if (height * width == 1 && layout.row_major()) {
    row[pairs - 1] = Pair{};
    std::copy_n(reinterpret_cast<const RealOf<Scalar>*>(sample), rows * columns * kParts, out);
    return;
  }
  std::fill_n(row, pairs, Pair{});
  std::uint32_t bits = 1;
  for (Index i = 0; i < rows; ++i) {
    double* tile = out + i / height * tile_columns() * kParts;
    const Index tall = std::min(height, rows - i / height * height);
    double weight = 1 / std::sqrt(static_cast<double>(tall * width));
    for (Index first = 0; first < columns; first += width, tile += kParts) {
      const Index end = std::min(first + width, columns);
      if (end - first < width) weight = 1 / std::sqrt(static_cast<double>(tall * (end - first)));
      DoubleOf<Scalar> sum = 0;
      for (Index j = first; j < end; ++j) {
        sum += weight * DoubleOf<Scalar>(sample[i * layout.row_stride + j * layout.column_stride]);
      }
      bits = bits * 1664525U + 1013904223U;
      sum = height * width > 1 && (bits >> 31U) != 0 ? -sum : sum;
      tile[0] += std::real(sum);
      if constexpr (is_complex<Scalar>) tile[1] += std::imag(sum);
    }
  }
}

inline double largest_of(const Pair* x, Index pairs) {
  Pair largest = both(kTiny);
  for (Index e = 0; e < pairs; ++e) largest = larger(largest, magnitude(x[e]));
  return std::max(largest[0], largest[1]);
}

// The phase that brings x nearest to y. `scale` keeps their products in range.
inline Complex phase_between(const Pair* x, const Pair* y, Index pairs, double scale) {
  Pair real{};
  Pair imag{};
  for (Index e = 0; e < pairs; ++e) {
    real += (x[e] * scale) * (y[e] * scale);
    imag += (x[e] * scale) * (Pair{y[e][1], y[e][0]} * scale);
  }
  const Complex sum(total(real), imag[0] - imag[1]);
  return std::isnormal(abs2(sum)) ? sum * (1 / std::sqrt(abs2(sum))) : 1;
}

inline Pair turned(Pair x, Complex phase) {
  return x * phase.real() + Pair{-x[1], x[0]} * phase.imag();
}

}  // namespace tvsvd::tracking
