#include "eig/general_decomposer.hpp"

#include <cstring>

#include "core/job.hpp"
#include "core/scratch.hpp"
#include "eig/general_solver.hpp"
#include "eig/oblique.hpp"
#include "tracking/backoff.hpp"

namespace tvsvd::eig::general {
namespace {

using tracking::Layout;
using tracking::Segment;

// Above this the lanes' matrices leave the cache, and LAPACK's grow efficient.
constexpr Index kLargeSize = 32;

// Scales a huge or tiny matrix by a power of two. Returns the exponent that undoes it.
int make_safe(Complex* entries, Index count) {
  constexpr double kSafe = 0x1p100;
  const Eigen::Map<Vector<double>> reals(reinterpret_cast<double*>(entries), 2 * count);
  const double square = reals.squaredNorm();
  if (square > 1 / kSafe && square < kSafe) return 0;
  int exponent = 0;
  std::frexp(reals.cwiseAbs().maxCoeff(), &exponent);
  for (Index e = 0; e < count; ++e) {
    entries[e] = {std::ldexp(entries[e].real(), -exponent),
                  std::ldexp(entries[e].imag(), -exponent)};
  }
  return exponent;
}

// Gives the rough pairs of a real matrix the form that LAPACK's real routines do: real, or next to
// their conjugates. Returns false if they are too rough for that.
bool pair_conjugates(Eigensystem& system) {
  const Index n = system.x.rows();
  Complex* values = system.values();
  for (Index j = 0; j < n; ++j) {
    Index partner = j;
    double least = abs2(2 * values[j].imag());
    for (Index k = j + 1; k < n; ++k) {
      const double distance = abs2(values[k] - std::conj(values[j]));
      partner = distance < least ? k : partner;
      least = std::min(distance, least);
    }
    Complex* column = &system.x(0, j);
    if (!std::isfinite(least + normalize(column, n))) return false;
    if (partner == j) {
      Complex square = 0;
      for (Index i = 0; i < n; ++i) square += times(column[i], column[i]);
      if (!(abs2(square) > 0.5)) return false;
      // Half of its angle, without a root.
      const Complex phase = square.real() > 0 ? square + 1.0 : Complex(0, 1) * (1.0 - square);
      for (Index i = 0; i < n; ++i) column[i] = times(column[i], std::conj(phase)).real();
      values[j].imag(0);
    } else {
      values[partner] = values[j + 1];
      values[j + 1] = std::conj(values[j]);
      for (Index i = 0; i < n; ++i) {
        system.x(i, partner) = system.x(i, j + 1);
        system.x(i, j + 1) = std::conj(column[i]);
      }
      ++j;
    }
  }
  return true;
}

// Whether the QR algorithm on this many lanes is quicker than LAPACK on each. These are measured.
bool repays_qr(const Shape& shape, int lanes) {
  if (shape.n <= 8) return true;
  return lanes >= (shape.real ? 3 : 2) * (shape.n <= kLargeSize ? 1 : 2);
}

// The current sample of one segment, and its factors.
struct Lane {
  explicit Lane(const Shape& shape)
      : sample(ComplexMatrix::Zero(shape.n, shape.columns())), system(shape.n) {}

  template <class Scalar>
  void read(const Scalar* data, const Layout& layout) {
    const Index n = sample.rows();
    for (Index j = 0; j < sample.cols(); ++j) {
      for (Index i = 0; i < n; ++i) {
        sample(i, j) = data[i * layout.row_stride + j * layout.column_stride];
      }
    }
    a_exponent = make_safe(sample.data(), n * n);
    b_exponent = sample.cols() > n ? make_safe(&sample(0, n), n * n) : 0;
  }

  template <class Scalar>
  void write(const tracking::RawFactors<Scalar>& raw) const {
    using Real = RealOf<Scalar>;
    const Index n = sample.rows();
    std::copy_n(system.x.data(), n * n, raw.right);
    std::copy_n(system.reals.data(), system.reals.size(), raw.values);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) raw.left[i + j * n] = conjugate(system.inverse(j, i));
    }
    *raw.overlap = static_cast<Real>(overlap);
    if (a_exponent == 0 && b_exponent == 0 && sizeof(Real) == sizeof(double)) return;
    for (Index e = 0; e < 3 * n && a_exponent != b_exponent; ++e) {
      raw.values[e] = static_cast<Real>(std::ldexp(system.reals[e], a_exponent - b_exponent));
    }
    // A sensitivity must not underflow, since zero has a meaning.
    for (Index j = 0; j < n; ++j) {
      const double sensitivity = system.spectrum().sensitivity(j);
      if (sensitivity == 0) continue;
      Spectrum<Real>{raw.values, n}.sensitivity(j) = static_cast<Real>(
          std::clamp<double>(b_exponent == 0 ? sensitivity : std::ldexp(sensitivity, -b_exponent),
                             std::numeric_limits<Real>::min(), std::numeric_limits<Real>::max()));
    }
  }

  ComplexMatrix sample;
  Eigensystem system;
  double overlap = 0;
  int a_exponent = 0;
  int b_exponent = 0;
};

template <class Scalar>
class GeneralDecomposer final : public tracking::Decomposer<Scalar> {
 public:
  GeneralDecomposer(const Shape& shape, int width)
      : kernels_(*active_kernels),
        solver_(shape),
        uses_lanes_(width > 1),
        lanes_(uses_lanes_ ? kernels_.width : 1, Lane(shape)),
        scratch_(uses_lanes_ ? kernels_.scratch_bytes(shape.n) : 0) {
    step_.shape = shape;
    step_.scratch = scratch_.data();
    for (std::size_t l = 0; l < lanes_.size(); ++l) {
      Lane& lane = lanes_[l];
      step_.samples[l] = reinterpret_cast<const double*>(lane.sample.data());
      step_.right[l] = reinterpret_cast<double*>(lane.system.x.data());
      step_.inverse[l] = reinterpret_cast<double*>(lane.system.inverse.data());
      step_.values[l] = lane.system.reals.data();
      step_.overlap[l] = &lane.overlap;
    }
  }

  void run(const Layout& tall, const Segment<Scalar>* segments, int count) override {
    constexpr Index kStepsBetweenPauses = 16;
    const Index n = step_.shape.n;
    // The drivers read a wide sample transposed.
    const Layout layout = step_.shape.pencil
                              ? Layout{tall.columns, tall.rows, tall.column_stride, tall.row_stride}
                              : tall;
    // Idle lanes take part in the QR algorithm, so they must hold nothing of an earlier call.
    if (uses_lanes_) std::memset(scratch_.data(), 0, kernels_.scratch_bytes(n));
    for (std::size_t l = count; l < lanes_.size(); ++l) lanes_[l].sample.setZero();
    step_.seeded = step_.continued = 0;
    warm_ = cold_ = {};
    savings_ = 0;
    for (Index t = 0;; ++t) {
      unsigned active = 0;
      for (int l = 0; l < count; ++l) {
        if (t >= segments[l].count) continue;
        active |= 1U << l;
        lanes_[l].read(segments[l].samples + t * segments[l].sample_stride, layout);
      }
      if (active == 0) return;
      const unsigned refined = refine(active);
      for (int l = 0; l < count; ++l) {
        if ((active >> l & 1U) == 0) continue;
        if ((refined >> l & 1U) == 0 && solve_alone(lanes_[l])) step_.seeded |= 1U << l;
        lanes_[l].write(segments[l].raw.after(t, n, n, n, kRealsPerValue));
        if (n > kLargeSize) checkpoint();
      }
      if ((t + 1) % kStepsBetweenPauses == 0) checkpoint();
    }
  }

 private:
  // Returns the lanes done, starting from the last samples or else from the QR algorithm. It
  // leaves in `step_` how they start the next step.
  unsigned refine(unsigned active) {
    step_.seeded &= active;
    step_.continued &= active;
    const auto finish = [this](unsigned continued, unsigned seeded) {
      step_.continued = continued;
      step_.seeded = seeded;
      return continued | seeded;
    };
    if (!uses_lanes_) return finish(0, 0);
    const auto mostly = [active](unsigned done) {
      return 2 * __builtin_popcount(done) > __builtin_popcount(active);
    };
    const auto cold_due = [&] {
      return repays_qr(step_.shape, __builtin_popcount(active)) && cold_.allows_attempt();
    };
    if ((step_.seeded | step_.continued) != 0 && warm_.allows_attempt()) {
      const auto [refined, iterations] = kernels_.refine(step_);
      // LAPACK on one lane takes about as long as two iterations on all of them.
      constexpr int kIterationsInQr = 5;
      const int cost = iterations + 2 * __builtin_popcount(active & ~refined);
      const bool qr_is_quicker = cost > kIterationsInQr &&
                                 repays_qr(step_.shape, __builtin_popcount(active)) &&
                                 cold_.wait() == 0;
      warm_.record(mostly(refined) && !qr_is_quicker);
      if (!repaid(__builtin_popcount(refined), iterations)) warm_.give_up();
      if (mostly(refined) || !cold_due()) return finish(refined, 0);
    } else if (!cold_due()) {
      return finish(0, 0);
    }
    kernels_.guess(step_);
    step_.seeded = active;
    step_.continued = 0;
    for (std::size_t l = 0; l < lanes_.size() && step_.shape.real; ++l) {
      if ((active >> l & 1U) != 0 && !pair_conjugates(lanes_[l].system)) step_.seeded ^= 1U << l;
    }
    const unsigned refined = step_.seeded != 0 ? kernels_.refine(step_).lanes : 0;
    for (Lane& lane : lanes_) lane.overlap = tracking::kUnlinked;
    cold_.record(mostly(refined));
    return finish(0, refined);
  }

  // Keeps account of what Newton's method saves on large matrices, in iterations on all lanes. The
  // allowance covers its first steps, before it can extrapolate.
  bool repaid(int lanes, int iterations) {
    constexpr int kAllowance = 5;
    if (step_.shape.n <= kLargeSize) return true;
    const int cost_of_lapack = step_.shape.real ? 1 : 2;
    savings_ = std::min(savings_ + lanes * cost_of_lapack - iterations - 1, kAllowance);
    if (savings_ >= -kAllowance) return true;
    savings_ = 0;
    return false;
  }

  // Returns whether Newton's method can go on from the result.
  bool solve_alone(Lane& lane) {
    const Outcome outcome = solver_.solve(lane.sample, lane.system);
    lane.overlap = tracking::kUnlinked;
    if (outcome == Outcome::kSingularB) lane.system.reals[0] = std::nan("");
    return outcome == Outcome::kDistinct;
  }

  LaneKernels kernels_;
  Solver solver_;
  bool uses_lanes_;
  std::vector<Lane> lanes_;
  Scratch scratch_;
  LaneStep step_{};
  tracking::Backoff warm_;
  tracking::Backoff cold_;
  int savings_ = 0;
};

}  // namespace

template <class Scalar>
tracking::Decomposition<Scalar> decomposition(const tracking::Problem& problem, Index samples) {
  // Beyond this the lanes' matrices are too far out of the cache to beat LAPACK.
  constexpr Index kLargestForLanes = 96;
  const Shape shape{problem.columns, problem.rows > problem.columns, problem.real, epsilon<Scalar>};
  const int lanes = active_kernels.load()->width;
  const bool long_enough = shape.n <= kLargeSize || samples >= 4 * Index{lanes};
  const int width = shape.n <= kLargestForLanes && long_enough ? lanes : 1;
  return {problem,
          {shape.n, width, true, kRealsPerValue},
          [=] { return std::make_unique<GeneralDecomposer<Scalar>>(shape, width); },
          [=] { return std::make_unique<Oblique>(problem, shape.eps); }};
}

template decltype(decomposition<Complex>) decomposition<Complex>;
template decltype(decomposition<std::complex<float>>) decomposition<std::complex<float>>;

}  // namespace tvsvd::eig::general
