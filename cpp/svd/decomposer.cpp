#include "svd/decomposer.hpp"

#include <vector>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "svd/history.hpp"
#include "svd/newton.hpp"
#include "svd/subspace.hpp"
#include "svd/vectors.hpp"

namespace tvsvd::svd {
namespace {

template <class Scalar>
class LaneDecomposer final : public Decomposer<Scalar> {
 public:
  LaneDecomposer(const Problem& problem, const Plan& plan)
      : kernel_(std::get<LaneKernel<Scalar>>(*plan.kernels)),
        scratch_(
            new Line[kernel_.scratch_bytes(problem.rows, problem.columns) / sizeof(Line) + 1]) {}

  void run(const Layout& layout, const Segment<Scalar>* segments, int count) override {
    if (!kernel_.decompose(layout, segments, count, scratch_.get(), [] { checkpoint(); })) {
      throw NumericalError("the Jacobi iteration did not converge; please report this input");
    }
  }

 private:
  struct alignas(kScratchAlignment) Line {
    char bytes[kScratchAlignment];
  };

  LaneKernel<Scalar> kernel_;
  std::unique_ptr<Line[]> scratch_;
};

// One sample at a time on BLAS: `Refiner` from a warm start while that pays, LAPACK otherwise.
template <class Scalar, class Refiner>
class BlasDecomposer final : public Decomposer<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  BlasDecomposer(const Problem& problem, const Plan& plan, Refiner refiner)
      : problem_(problem),
        triplets_(plan.triplets),
        refiner_(std::move(refiner)),
        history_(problem.columns * plan.triplets * kReals, kGuessSamples<Real>) {}

  void run(const Layout& layout, const Segment<Scalar>* segments, int count) override {
    for (int i = 0; i < count; ++i) walk(layout, segments[i]);
  }

 private:
  static constexpr Index kReals = is_complex<Scalar> ? 2 : 1;
  static constexpr Index kLongestRest = 31;

  void walk(const Layout& layout, const Segment<Scalar>& segment) {
    history_.clear();
    Index rest = 0;  // Each failure doubles the samples left to LAPACK before the next attempt.
    Index next_rest = 0;
    for (Index t = 0; t < segment.count; ++t) {
      if (t > 0) checkpoint();
      const auto raw = segment.raw.after(t, problem_.rows, problem_.columns, triplets_);
      sample_.load(segment.samples + t * segment.sample_stride, layout);
      bool done = false;
      if (--rest < 0) {
        const bool guessed = guess(segment, t, raw.right);
        done = refiner_.refine(sample_, guessed, raw);
        rest = done ? 0 : next_rest;
        next_rest = done ? 0 : std::min(2 * next_rest + 1, kLongestRest);
      }
      if (!done) lapack_.decompose(sample_, triplets_, raw);
      sample_.unscale(raw.values, triplets_);
      *raw.overlap = kUnlinked;
      if (t + 1 < segment.count && rest < kGuessSamples<Real>) {
        remember(raw.right, t);
      } else {
        history_.clear();
      }
    }
  }

  bool guess(const Segment<Scalar>& segment, Index t, Scalar* right) {
    if (t == 0 && segment.guess != nullptr) {
      std::copy_n(segment.guess, problem_.columns * triplets_, right);
      return true;
    }
    if (history_.size() == 0) return false;
    history_.extrapolate(static_cast<double>(t), reinterpret_cast<Real*>(right));
    return true;
  }

  // Keeps the right vectors in a smooth gauge, and starts afresh if they no longer match the last.
  void remember(const Scalar* right, Index t) {
    const Index n = problem_.columns;
    const auto* last =
        history_.size() > 0 ? reinterpret_cast<const Scalar*>(history_.sample(0)) : right;
    auto* kept = reinterpret_cast<Scalar*>(history_.push(static_cast<double>(t)));
    bool matches = true;
    for (Index j = 0; j < triplets_; ++j) {
      const Scalar agreement = inner(right + j * n, last + j * n, n);
      matches &= abs2(agreement) > Real(0.5);
      copy_times(right + j * n, phase_of(agreement), n, kept + j * n);
    }
    if (!matches) history_.keep(1);
  }

  Problem problem_;
  Index triplets_;
  ScaledSample<Scalar> sample_;
  Refiner refiner_;
  LapackSvd<Scalar> lapack_;
  History<Real> history_;
};

// Measured switches: past these the lanes' working set leaves the cache, and BLAS is quicker.
template <class Scalar>
bool suits_lanes(const Problem& problem) {
  constexpr Index kMostEntries = 8192;
  Index most_columns = is_complex<Scalar> ? 32 : 48;
  if (lane_columns_override != 0) {
    most_columns = std::min(lane_columns_override.load(), kMostLaneColumns);
  }
  return problem.columns <= most_columns && problem.rows * problem.columns <= kMostEntries;
}

}  // namespace

template <class Scalar>
Plan plan_for(const Problem& problem) {
  constexpr Index kLargestLoopComplement = 24;
  const LaneKernels* kernels = active_kernels;
  if (suits_lanes<Scalar>(problem)) {
    return {Method::kLanes, problem.columns, std::get<LaneKernel<Scalar>>(*kernels).width,
            problem.full && problem.rows > std::max(problem.columns, kLargestLoopComplement),
            kernels};
  }
  if (3 * subspace_block(problem.rank) <= problem.columns) {
    return {Method::kSubspace, problem.rank, 1, true, kernels};
  }
  return {Method::kNewton, problem.columns, 1, true, kernels};
}

template <class Scalar>
std::unique_ptr<Decomposer<Scalar>> make_decomposer(const Problem& problem, const Plan& plan) {
  if (plan.method == Method::kLanes) return std::make_unique<LaneDecomposer<Scalar>>(problem, plan);
  if (plan.method == Method::kNewton) {
    return std::make_unique<BlasDecomposer<Scalar, Newton<Scalar>>>(problem, plan,
                                                                    Newton<Scalar>(problem));
  }
  return std::make_unique<BlasDecomposer<Scalar, Subspace<Scalar>>>(
      problem, plan, Subspace<Scalar>(problem, plan));
}

#define TVSVD_INSTANTIATE(Scalar)                 \
  template Plan plan_for<Scalar>(const Problem&); \
  template std::unique_ptr<Decomposer<Scalar>> make_decomposer<Scalar>(const Problem&, const Plan&);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)

}  // namespace tvsvd::svd
