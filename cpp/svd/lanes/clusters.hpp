// Carries the bases of lasting ties and null spaces from one sample to the next, as the Aligner
// would: each becomes the basis of its subspace that is nearest to the one before (orthogonal
// Procrustes), left and right together for equal values and apart for zeros.
#pragma once

#include "simd/products.hpp"
#include "svd/lanes/workspace.hpp"
#include "tracking/decomposer.hpp"

namespace tvsvd::svd {

template <class Scalar, class Size>
class ClusterTransport {
 public:
  using Real = RealOf<Scalar>;
  using L = Lanes<Real>;
  using P = Pack<Scalar>;

  explicit ClusterTransport(Workspace<Scalar, Size>& w)
      : w_(w),
        least_gap_(linked_gap<Real>(w.m)),
        tie_(static_cast<Real>(tie_tolerance(epsilon<Real>, w.m) / 2)),
        zero_(static_cast<Real>(0.99 * zero_tolerance(epsilon<Real>, w.m))) {}

  // Call this or carry() for each sample.
  void skip() { was_grouped_ = Mask<Real>{}; }

  // Turns the columns of w.b and w.v towards w.u and w.past[0] in the `degenerate` lanes whose
  // clusters are those of the sample before, and returns where that was a short turn. `complete`
  // says whether zeros have left vectors.
  __attribute__((noinline)) Mask<Real> carry(Mask<Real> degenerate, bool complete) {
    group(degenerate, complete);
    for (Index first = 0, end = 0; first < w_.n && lanes::any(carried_); first = end) {
      // A block of columns that no lane's clusters reach out of.
      ++end;
      while (end < w_.n && lanes::any(carried_ & (w_.clusters[end] == w_.clusters[end - 1]))) ++end;
      const bool zeros = lanes::any(carried_ & (w_.clusters[end - 1] == kNull));
      if (zeros || end > first + 1) carry_block(first, end - first, zeros);
    }
    return carried_;
  }

 private:
  static constexpr Real kNull = -1;

  // Labels each column with the first of its cluster. Only values that are well inside or well
  // outside the tolerances count, so that Spectrum is sure to group them in the same way.
  void group(Mask<Real> degenerate, bool complete) {
    const L largest = w_.values[0];
    Mask<Real> grouped = degenerate & (largest <= std::numeric_limits<Real>::max()) &
                         (largest > std::numeric_limits<Real>::min() / epsilon<Real>);
    Mask<Real> same = was_grouped_;
    L label{};
    L top = largest;
    w_.clusters[0] = label;
    for (Index j = 1; j < w_.n; ++j) {
      const L value = w_.values[j];
      const Mask<Real> zero = value <= zero_ * largest;
      const Mask<Real> tied = top - value <= tie_ * largest;
      const Mask<Real> apart = w_.values[j - 1] - value > least_gap_ * largest;
      grouped &= zero | ((tied | apart) & (value > least_gap_ * largest));
      // The null vectors of a tall matrix span a subspace that only the follower knows.
      if (!complete || w_.m > w_.n) grouped &= ~zero;
      label = zero ? lanes::splat(kNull) : (tied ? label : lanes::splat(static_cast<Real>(j)));
      top = tied ? top : value;
      if (lanes::any(same)) same &= label == w_.clusters[j];
      w_.clusters[j] = label;
    }
    was_grouped_ = grouped;
    carried_ = grouped & same;
  }

  void carry_block(Index first, Index width, bool zeros) {
    const Index m = w_.m;
    const Index n = w_.n;
    P* u = w_.b + first * m;
    P* v = w_.v + first * n;
    for (Index j = 0; j < width; ++j) {
      const L reciprocal = std::exchange(w_.reciprocals[first + j], lanes::splat(Real(1)));
      for (Index i = 0; i < m; ++i) u[i + j * m] = u[i + j * m] * reciprocal;
    }
    P* left = w_.b_gram;
    P* right = w_.v_gram;
    adjoint_product(u, w_.u + first * m, m, width, left);
    adjoint_product(v, w_.past[0] + first * n, n, width, right);
    const L* labels = w_.clusters + first;
    for (Index j = 0, e = 0; j < width; ++j) {
      const Mask<Real> null = labels[j] == kNull;
      for (Index i = 0; i < width; ++i, ++e) {
        const Mask<Real> within = carried_ & (labels[i] == labels[j]);
        const P mean = (left[e] + right[e]) * lanes::splat(Real(0.5));
        left[e] = left[e].where(null, mean).where(within, identity(i, j));
        if (zeros) right[e] = right[e].where(null, mean).where(within, identity(i, j));
      }
    }
    // A lane that fails on one side must still turn its ties alike on both.
    const Mask<Real> before = carried_;
    make_unitary(left, width);
    if (zeros) make_unitary(right, width);
    if (lanes::any(before & ~carried_)) {
      reset_dropped(left, width);
      reset_dropped(right, width);
    }
    multiply_in_place(u, m, left, width);
    multiply_in_place(v, n, zeros ? right : left, width);
  }

  // With D = Y* Y - I, the polar factor of Y is Y (I - D / 2 + 3 D^2 / 8 - ...). Lanes in which D
  // is not small are dropped. In the others, no vector of the subspace turns by over 18 degrees.
  void make_unitary(P* y, Index width) {
    constexpr Real kNear = 0.0025;
    constexpr Real kCubeIsRounding = sizeof(Real) == sizeof(double) ? 3e-11 : 2e-5;
    constexpr int kMostIterations = 3;  // Enough from kNear.
    P* defect = w_.v_spare;
    P* series = w_.series;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      gram(y, width, width, defect);
      L size{};
      for (Index j = 0; j < width; ++j) {
        P& diagonal = defect[j + j * width];
        diagonal = P::real(diagonal.re - 1);
        size += diagonal.re * diagonal.re;
        for (Index i = 0; i < j; ++i) {
          size += 2 * defect[i + j * width].abs2();
          defect[j + i * width] = defect[i + j * width].conj();
        }
      }
      carried_ &= size < kNear;
      gram(defect, width, width, series);
      for (Index j = 0; j < width; ++j) {
        for (Index i = 0; i <= j; ++i) {
          const P entry = series[i + j * width] * lanes::splat(Real(0.375)) -
                          defect[i + j * width] * lanes::splat(Real(0.5));
          series[j + i * width] = entry.conj();
          series[i + j * width] = entry;
        }
      }
      multiply(y, 1, width, series, width, width, w_.b_spare);
      for (Index e = 0; e < width * width; ++e) y[e] = y[e] + w_.b_spare[e];
      if (!lanes::any(carried_ & (size > kCubeIsRounding))) return;
    }
  }

  void reset_dropped(P* y, Index width) const {
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < width; ++i, ++y) *y = y->where(carried_, identity(i, j));
    }
  }

  void multiply_in_place(P* x, Index rows, const P* y, Index width) {
    multiply(x, 1, rows, y, rows, width, w_.b_spare);
    std::memcpy(x, w_.b_spare, rows * width * sizeof(P));
  }

  // out = x* y
  static void adjoint_product(const P* x, const P* y, Index rows, Index width, P* out) {
    using product_detail::panel;
    const product_detail::Operand<Scalar> left{x, rows, 1};
    Index j = 0;
    for (; j + 2 <= width; j += 2) {
      panel<2, true>(left, width, y + j * rows, rows, out + j * width, width);
    }
    if (j < width) panel<1, true>(left, width, y + j * rows, rows, out + j * width, width);
  }

  static P identity(Index i, Index j) { return P::real(lanes::splat(Real(i == j ? 1 : 0))); }

  Mask<Real> was_grouped_{};
  Mask<Real> carried_{};
  Workspace<Scalar, Size>& w_;
  Real least_gap_;
  Real tie_;
  Real zero_;
};

}  // namespace tvsvd::svd
