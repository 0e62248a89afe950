#include "eig/hermitian_decomposer.hpp"

#include <algorithm>
#include <vector>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/scratch.hpp"
#include "core/vectors.hpp"
#include "eig/hermitian_lane_kernels.hpp"
#include "linalg/lapack_eigh.hpp"
#include "tracking/orthonormal/geometry.hpp"

namespace tvsvd::eig {
namespace {

template <class Scalar>
class HermitianLaneDecomposer final : public tracking::Decomposer<Scalar> {
 public:
  explicit HermitianLaneDecomposer(Index n)
      : kernel_(std::get<HermitianLaneKernel<Scalar>>(*active_hermitian_kernels)),
        scratch_(kernel_.scratch_bytes(n)) {}

  void run(const tracking::Layout& layout, const tracking::Segment<Scalar>* segments,
           int count) override {
    // A plan is wider than the kernel if the instruction set has been changed since.
    for (int first = 0; first < count; first += kernel_.width) {
      if (!kernel_.decompose({layout, segments + first, std::min(kernel_.width, count - first),
                              scratch_.data(), [] { checkpoint(); }})) {
        throw NumericalError("the QR algorithm did not converge; please report this input");
      }
    }
  }

 private:
  HermitianLaneKernel<Scalar> kernel_;
  Scratch scratch_;
};

template <class Scalar>
class HermitianLapackDecomposer final : public tracking::Decomposer<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  explicit HermitianLapackDecomposer(Index n) : n_(n), lapack_(n, true) {}

  void run(const tracking::Layout& layout, const tracking::Segment<Scalar>* segments,
           int count) override {
    for (int i = 0; i < count; ++i) walk(layout, segments[i]);
  }

 private:
  void walk(const tracking::Layout& layout, const tracking::Segment<Scalar>& segment) {
    const Index n = n_;
    bool was_distinct = false;
    for (Index t = 0; t < segment.count; ++t) {
      if (t > 0) checkpoint();
      Scalar* vectors = segment.raw.right + t * n * n;
      Real* values = segment.raw.values + t * n;
      decompose(segment.samples + t * segment.sample_stride, layout, values, vectors);
      const bool distinct = are_distinct(values);
      segment.raw.overlap[t] = distinct && was_distinct ? align_phases(vectors - n * n, vectors)
                                                        : Real(tracking::kUnlinked);
      was_distinct = distinct;
    }
  }

  // LAPACK's values ascend, so it is given the negated matrix.
  void decompose(const Scalar* a, const tracking::Layout& layout, Real* values, Scalar* vectors) {
    for (Index j = 0; j < n_; ++j) {
      for (Index i = j; i < n_; ++i) {
        const Scalar lower = a[i * layout.row_stride + j * layout.column_stride];
        const Scalar upper = a[j * layout.row_stride + i * layout.column_stride];
        vectors[i + j * n_] = (lower - conjugate(upper)) / Real(2) - lower;
      }
    }
    lapack_.decompose(vectors, values);
    for (Index j = 0; j < n_; ++j) values[j] = 0 - values[j];
  }

  bool are_distinct(const Real* values) const {
    const Real largest = std::max(values[0], -values[n_ - 1]);
    const Real least_gap = tracking::linked_gap<Real>(n_) * largest;
    for (Index j = 1; j < n_; ++j) {
      if (!(values[j - 1] - values[j] > least_gap)) return false;
    }
    return std::isfinite(largest);
  }

  // Makes each v_before* v positive, and returns the least of them.
  Real align_phases(const Scalar* before, Scalar* vectors) const {
    Real worst = 1;
    for (Index j = 0; j < n_; ++j, before += n_, vectors += n_) {
      const Scalar agreement = inner(vectors, before, n_);
      copy_times(vectors, phase_of(agreement), n_, vectors);
      worst = std::min(worst, abs2(agreement));
    }
    return std::sqrt(worst);
  }

  Index n_;
  linalg::LapackEigh<Scalar> lapack_;
};

}  // namespace

// Measured switches. Up to the first, even one lane is as quick as LAPACK. Up to the second the
// lanes pay if the stream is long enough to be cut into a segment for each.
template <class Scalar>
tracking::Decomposition<Scalar> hermitian_decomposition(const tracking::Problem& problem,
                                                        Index samples) {
  constexpr Index kLargestAlone = 32;
  constexpr Index kLargestOnLanes = 96;
  constexpr Index kShortestSegment = 8;
  constexpr Index kLargestWithoutBlas = 16;  // Of the products that follow clusters.
  const Index n = problem.columns;
  const int width = std::get<HermitianLaneKernel<Scalar>>(*active_hermitian_kernels).width;
  const bool lanes = n <= (samples >= kShortestSegment * width ? kLargestOnLanes : kLargestAlone);
  const tracking::Plan plan{n, lanes ? width : 1, n > kLargestWithoutBlas};
  return {problem, plan,
          [=]() -> std::unique_ptr<tracking::Decomposer<Scalar>> {
            if (lanes) return std::make_unique<HermitianLaneDecomposer<Scalar>>(n);
            return std::make_unique<HermitianLapackDecomposer<Scalar>>(n);
          },
          [=] {
            return std::make_unique<tracking::Orthonormal<DoubleOf<Scalar>>>(problem, plan,
                                                                             epsilon<Scalar>);
          }};
}

#define TVSVD_INSTANTIATE(Scalar) \
  template decltype(hermitian_decomposition<Scalar>) hermitian_decomposition<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::eig
