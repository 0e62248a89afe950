// Newton's method for A X = B X diag(values). With W the inverse of B X and R the residual,
// G = W R moves value j by G_jj, and X by X F, where F_ij = G_ij / (value_j - value_i). Working on
// the residual keeps the condition number of X out of the backward error.
#pragma once

#include "eig/general_tolerances.hpp"
#include "eig/lanes/general_extrapolation.hpp"
#include "eig/lanes/general_inverse.hpp"
#include "simd/products.hpp"
#include "simd/transpose.hpp"

namespace tvsvd::eig::general {

class Newton {
 public:
  explicit Newton(const LaneStep& step)
      : step_(step), arena_(step.scratch), w_(step.shape.n, arena_), n_(w_.n) {}

  Refinement run() {
    const Shape& shape = step_.shape;
    to_lanes(step_.samples, 2 * n_ * shape.columns(), &w_.a->re);
    if (step_.seeded != 0) seed(mask_of(step_.seeded));
    predict(w_);
    M good = iterate(mask_of(step_.seeded | step_.continued));
    if (!lanes::any(good)) return {0, iterations_};
    if (shape.real) restore_conjugates();
    fix_gauge();
    good &= verify();
    P* y = w_.w;
    if (shape.pencil) multiply(w_.w, 1, n_, w_.b, n_, n_, y = w_.spare);
    const L overlap = link(y);
    for (Index e = 0; e < n_ * n_; ++e) w_.y_before[e] = y[e];
    observe(w_);

    from_lanes(&w_.x->re, 2 * n_ * n_, step_.right);
    from_lanes(&y->re, 2 * n_ * n_, step_.inverse);
    from_lanes(&w_.values->re, 5 * n_, step_.values);
    from_lanes(&overlap, 1, step_.overlap);
    unsigned bits = 0;
    for (int lane = 0; lane < kLanes; ++lane) bits |= good[lane] != 0 ? 1U << lane : 0U;
    return {bits, iterations_};
  }

 private:
  static TVSVD_INLINE M mask_of(unsigned bits) {
    M mask{};
    for (int lane = 0; lane < kLanes; ++lane) mask[lane] = (bits >> lane & 1U) != 0 ? -1 : 0;
    return mask;
  }

  // Row i of a matrix times a column.
  TVSVD_INLINE P row_times(const P* matrix, Index i, const P* column) const {
    P sum = matrix[i] * column[0];
    for (Index k = 1; k < n_; ++k) sum.add_product(matrix[i + k * n_], column[k]);
    return sum;
  }

  __attribute__((noinline)) void seed(M seeded) {
    const auto blend = [&](double* const* arrays, P* kept) {
      to_lanes<double>(arrays, 2 * n_ * n_, &w_.spare->re);
      for (Index e = 0; e < n_ * n_; ++e) kept[e] = w_.spare[e].where(seeded, kept[e]);
    };
    blend(step_.right, w_.differences);
    blend(step_.inverse, w_.y_before);
    *w_.known = seeded ? lanes::splat(1.0) : *w_.known;
    to_lanes<double>(step_.values, 2 * n_, &w_.values->re);
    M opens_pair{};
    for (Index j = 0; j < n_; ++j) {
      const M real = w_.values[j].im == 0;
      w_.is_real[j] = seeded ? real : w_.is_real[j];
      w_.is_conjugate[j] = seeded ? opens_pair : w_.is_conjugate[j];
      opens_pair = ~real & ~opens_pair;
    }
  }

  // Leaves A X in w.residual, and returns B X.
  TVSVD_INLINE const P* apply_sample() {
    multiply(w_.a, 1, n_, w_.x, n_, n_, w_.residual);
    if (!step_.shape.pencil) return w_.x;
    multiply(w_.b, 1, n_, w_.x, n_, n_, w_.bx);
    return w_.bx;
  }

  TVSVD_INLINE void subtract_values(const P* bx) {
    for (Index j = 0; j < n_; ++j) {
      const P minus_value = P{} - w_.values[j];
      for (Index e = j * n_; e < (j + 1) * n_; ++e) w_.residual[e].add_product(bx[e], minus_value);
    }
  }

  // One iteration. Returns |F|^2, which is about the error that it leaves.
  TVSVD_INLINE L correct(bool renew_inverse) {
    const P* bx = apply_sample();
    if (renew_inverse) {
      for (Index e = 0; e < n_ * n_; ++e) w_.w[e] = bx[e];
      invert(w_.w, n_, w_.column, w_.pivots);
      for (Index j = 0; j < n_; ++j) w_.values[j] = row_times(w_.w, j, w_.residual + j * n_);
    }
    subtract_values(bx);
    P* f = w_.correction;
    multiply(w_.w, 1, n_, w_.residual, n_, n_, f);
    L size{};
    for (Index j = 0; j < n_; ++j) {
      w_.values[j] = w_.values[j] + f[j + j * n_];
      f[j + j * n_] = P{};
      for (Index i = 0; i < j; ++i) {
        const P over_gap = reciprocal(w_.values[j] - w_.values[i]);
        f[i + j * n_] = f[i + j * n_] * over_gap;
        f[j + i * n_] = P{} - f[j + i * n_] * over_gap;
        size += f[i + j * n_].abs2() + f[j + i * n_].abs2();
      }
    }
    multiply(w_.x, 1, n_, f, n_, n_, w_.spare);
    for (Index e = 0; e < n_ * n_; ++e) w_.x[e] = w_.x[e] + w_.spare[e];
    return size;
  }

  // Returns the lanes that have converged, or have stalled at their rounding errors. In either
  // case the last correction was so small that W still serves.
  TVSVD_INLINE M iterate(M alive) {
    constexpr int kMostIterations = 6;
    constexpr double kSmall = 1e-9;
    // After a correction F, the old W adds an error of |F|^3 to the next, so below this it is kept.
    constexpr double kKeepsInverse = 1e-11;
    const double converged = std::fmin(step_.shape.eps * static_cast<double>(n_), kSmall);
    L last = lanes::splat(16.0 * static_cast<double>(n_));
    M done{};
    while (iterations_ < kMostIterations) {
      ++iterations_;
      const L size = correct(lanes::any(alive & ~(last < kKeepsInverse)));
      const M stalled = ~(size < last / 2);  // NaN too.
      done = (size < kSmall) & (done | stalled | (size < converged));
      alive &= done | ~stalled;
      if (!lanes::any(alive & ~done)) break;
      last = size;
    }
    return alive & done;
  }

  // Rounding alone has broken the symmetry of a real matrix's pairs.
  TVSVD_INLINE void restore_conjugates() {
    const auto restore = [&](P* entry, Index j, Index stride) {
      entry->im = w_.is_real[j] ? L{} : entry->im;
      if (j > 0) *entry = entry[-stride].conj().where(w_.is_conjugate[j], *entry);
    };
    for (Index j = 0; j < n_; ++j) {
      restore(w_.values + j, j, 1);
      for (Index i = 0; i < n_; ++i) restore(w_.x + i + j * n_, j, n_);
    }
  }

  // Makes each column a unit vector with x_before* x positive.
  TVSVD_INLINE void fix_gauge() {
    for (Index j = 0; j < n_; ++j) {
      P* x = w_.x + j * n_;
      const P agreement = dot(x, w_.differences + j * n_, n_);
      const L square = squared_norm(x, n_);
      const P factor = agreement * (1 / lanes::sqrt(agreement.abs2() * square));
      const P inverse_factor = factor.conj() * square;
      for (Index i = 0; i < n_; ++i) {
        x[i] = x[i] * factor;
        w_.w[j + i * n_] = w_.w[j + i * n_] * inverse_factor;
      }
    }
  }

  // Measures the residuals afresh, and fills in each value's radius and sensitivity. Returns the
  // lanes whose residuals are small and whose values lie outside each other's radii.
  TVSVD_INLINE M verify() {
    const Shape& shape = step_.shape;
    const Index entries = n_ * n_;
    subtract_values(apply_sample());
    using R = Pack<double>;
    R* sample_sizes = w_.magnitudes;
    R* x_sizes = sample_sizes + 2 * entries;
    R* a_terms = x_sizes + entries;
    R* b_terms = a_terms + entries;
    for (Index e = 0; e < n_ * shape.columns(); ++e) sample_sizes[e].re = magnitude(w_.a[e]);
    for (Index e = 0; e < entries; ++e) x_sizes[e].re = magnitude(w_.x[e]);
    multiply(sample_sizes, 1, n_, x_sizes, n_, n_, a_terms);
    if (shape.pencil) {
      multiply(sample_sizes + entries, 1, n_, x_sizes, n_, n_, b_terms);
    } else {
      b_terms = x_sizes;
    }
    const L a_norm = lanes::sqrt(squared_norm(w_.a, entries));
    const L b_norm = shape.pencil ? lanes::sqrt(squared_norm(w_.b, entries)) : L{};
    const double tolerance = residual_tolerance(shape.eps, n_);
    M good = a_norm > 0;
    for (Index j = 0; j < n_; ++j) {
      const L value = magnitude(w_.values[j]);
      const L scale = shape.pencil ? a_norm + lanes::sqrt(w_.values[j].abs2()) * b_norm : a_norm;
      good &= squared_norm(w_.residual + j * n_, n_) <= scale * scale * (tolerance * tolerance);
      L radius{};
      L square{};
      for (Index i = 0; i < n_; ++i) {
        const Index e = i + j * n_;
        const L error = (a_terms[e].re + value * b_terms[e].re) * (kDataRounding * shape.eps) +
                        magnitude(w_.residual[e]) * kSolverRounding;
        radius += magnitude(w_.w[j + i * n_]) * error;
        square += w_.w[j + i * n_].abs2();
      }
      w_.radius[j] = radius;
      w_.sensitivity[j] = shape.pencil ? lanes::sqrt(square) * scale / a_norm : lanes::sqrt(square);
      for (Index i = 0; i < j; ++i) {
        const L reach = lanes::max(w_.radius[i], radius);
        good &= (w_.values[j] - w_.values[i]).abs2() > reach * reach;
      }
    }
    return good;
  }

  // Also fills in the condition numbers.
  TVSVD_INLINE L link(const P* y) const {
    L farthest{};
    for (Index j = 0; j < n_; ++j) {
      L square{};
      for (Index i = 0; i < n_ && step_.shape.pencil; ++i) square += y[j + i * n_].abs2();
      w_.condition[j] = step_.shape.pencil ? lanes::sqrt(square) : w_.sensitivity[j];
      P trace = row_times(w_.y_before, j, w_.x + j * n_) * row_times(y, j, w_.differences + j * n_);
      trace.re -= 1;
      farthest = lanes::max(farthest, trace.abs2());
    }
    const L distance = lanes::sqrt(farthest);
    return distance < kLinkedDistance ? lanes::sqrt(1 - distance) : lanes::splat(-1.0);
  }

  const LaneStep& step_;
  Arena arena_;
  Workspace w_;
  Index n_;
  int iterations_ = 0;
};

}  // namespace tvsvd::eig::general
