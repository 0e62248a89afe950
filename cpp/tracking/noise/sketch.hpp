// What the noise estimator and the outlier detector keep of a sample.
#pragma once

#include <algorithm>
#include <cstdint>

#include "tracking/decomposer.hpp"
#include "tracking/problem.hpp"

namespace tvsvd::tracking {

// A sample folded into a few sums with irregular signs. Complex sums are pairs.
struct Sketch {
  template <class Scalar>
  static Sketch of(const Problem& problem) {
    const Index parts = is_complex<Scalar> ? 2 : 1;
    const Index reals = problem.rows * problem.columns * parts;
    return {std::min(reals + reals % 2, kSketchReals), ceil_div(reals, kSketchReals), reals / parts,
            is_complex<Scalar>, epsilon<Scalar>};
  }

  // `layout` is that of the caller's matrix, so the sums do not depend on its order in memory.
  template <class Scalar>
  void fold(const Scalar* sample, const Layout& layout, double* sums) const;

  Index reals;  // Even, with a zero to fill up.
  Index folds;  // The sums are divided by this, so that they cannot overflow.
  Index entries;
  bool complex;
  double eps;
};

template <class Scalar>
void Sketch::fold(const Scalar* sample, const Layout& layout, double* sums) const {
  constexpr Index kParts = is_complex<Scalar> ? 2 : 1;
  if (folds == 1 && layout.row_major()) {
    const auto* parts = reinterpret_cast<const RealOf<Scalar>*>(sample);
    sums[reals - 1] = 0;
    for (Index e = 0; e < entries * kParts; ++e) sums[e] = parts[e];
    return;
  }
  std::fill_n(sums, reals, 0.0);
  const double weight = 1 / static_cast<double>(folds);
  double factor = weight;
  std::uint32_t bits = 1;
  Index e = 0;
  for (Index i = 0; i < layout.rows; ++i) {
    for (Index j = 0; j < layout.columns; ++j) {
      const Scalar entry = sample[i * layout.row_stride + j * layout.column_stride];
      sums[e] += factor * std::real(entry);
      if constexpr (is_complex<Scalar>) sums[e + 1] += factor * std::imag(entry);
      e += kParts;
      if (e < reals) continue;
      e = 0;
      bits = bits * 1664525U + 1013904223U;
      factor = (bits >> 31U) != 0 ? -weight : weight;
    }
  }
}

// Two real sums, or one complex one. Every array of sums is aligned for these.
using Pair = double __attribute__((vector_size(16), may_alias));

inline Pair magnitude(Pair x) { return x < 0 ? -x : x; }
inline double total(Pair x) { return x[0] + x[1]; }
inline const Pair* pairs_of(const double* sums) { return reinterpret_cast<const Pair*>(sums); }

// The reciprocal of the largest of some numbers, kept in range.
inline double scale_for(const Pair* x, const Pair* y, Index pairs) {
  Pair largest{1e-290, 1e-290};
  for (Index e = 0; e < pairs; ++e) {
    largest = magnitude(x[e]) > largest ? magnitude(x[e]) : largest;
    largest = magnitude(y[e]) > largest ? magnitude(y[e]) : largest;
  }
  return 1 / std::max(largest[0], largest[1]);
}

// The phase that brings x nearest to y.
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
