#include "svd/tracker.hpp"

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/stack.hpp"
#include "svd/snapshot.hpp"

namespace tvsvd::svd {
namespace {

template <class Scalar>
class TypedTracker final : public Tracker {
 public:
  using Real = RealOf<Scalar>;
  using Field = DoubleOf<Scalar>;

  TypedTracker(const Problem& problem, const Plan& plan, Index streams)
      : problem_(problem),
        plan_(plan),
        count_(streams),
        reals_(problem.rows * problem.columns * kReals),
        // Only the followed vectors are kept, and a method that needs more starts cold.
        warm_(plan.triplets == problem.rank),
        decomposer_(make_decomposer<Scalar>(problem, plan)),
        follower_(problem, plan.triplets, plan.uses_lapack),
        streams_(streams, TrackedStream<Field>(problem, kGuessSamples<Real>)),
        trial_(problem),
        left_(streams * problem.rows * plan.triplets),
        right_(streams * problem.columns * plan.triplets),
        values_(streams * plan.triplets),
        links_(streams),
        guesses_(plan.width * problem.columns * problem.rank),
        segments_(plan.width),
        wide_(reals_) {}

  bool all_finite(const void* samples) const override {
    return tvsvd::all_finite(static_cast<const Real*>(samples), count_ * reals_);
  }

  Report update(const void* samples, double t, void* u, void* s, void* vh) override {
    decompose(static_cast<const Scalar*>(samples), t);
    // Nothing below can fail or be interrupted.
    Report report;
    for (Index i = 0; i < count_; ++i) {
      TrackedStream<Field>& tracked = streams_[i];
      follower_.follow(tracked.stream, piece(i, t, u, s, vh), report);
      std::copy_n(static_cast<const Real*>(samples) + i * reals_, reals_, tracked.matrices.push(t));
      if (!warm_) continue;
      const Branches<Field>& branches = tracked.stream.branches;
      if (branches.overlap < kLostOverlap) {
        tracked.right_vectors.clear();
      } else {
        std::copy_n(reinterpret_cast<const double*>(branches.right.data()),
                    tracked.right_vectors.length(), tracked.right_vectors.push(t));
      }
    }
    return report;
  }

  void predict(double t, void* u, void* s, void* vh) override {
    predicted_.resize(count_ * reals_);
    for (Index i = 0; i < count_; ++i) {
      checkpoint();
      forecast(streams_[i].matrices, t, wide_.data());
      predicted_.segment(i * reals_, reals_) = wide_.cast<Real>();
    }
    if (!all_finite(predicted_.data())) {
      throw NumericalError("the predicted matrix overflows; predict less far ahead");
    }
    decompose(reinterpret_cast<const Scalar*>(predicted_.data()), t);
    Report unused;
    for (Index i = 0; i < count_; ++i) {
      trial_ = streams_[i].stream;
      follower_.follow(trial_, piece(i, t, u, s, vh), unused);
    }
  }

  double overlap(Index stream) const override { return streams_[stream].stream.branches.overlap; }

  Snapshot save() override {
    Snapshot snapshot;
    Archive archive(snapshot, false);
    for (auto& tracked : streams_) archive.stream(tracked);
    return snapshot;
  }

  void load(const Snapshot& snapshot) override {
    Snapshot copy = snapshot;
    Archive archive(copy, true);
    for (auto& tracked : streams_) archive.stream(tracked);
  }

 private:
  static constexpr Index kReals = TrackedStream<Field>::kReals;

  RawFactors<Scalar> raw(Index stream) {
    return RawFactors<Scalar>{left_.data(), values_.data(), right_.data(), links_.data()}.after(
        stream, problem_.rows, problem_.columns, plan_.triplets);
  }

  Piece<Scalar> piece(Index stream, double t, void* u, void* s, void* vh) {
    const Factors<Scalar> out{static_cast<Scalar*>(u), static_cast<Real*>(s),
                              static_cast<Scalar*>(vh), nullptr};
    const History<double>& past = streams_[stream].matrices;
    const double elapsed = past.size() > 0 && t > past.times()[0] ? t - past.times()[0] : 1;
    return {stream, 0, 1, raw(stream), out.after(stream, problem_), nullptr, elapsed};
  }

  const Scalar* guess(Index stream, double t, Index lane) {
    const History<double>& past = streams_[stream].right_vectors;
    if (past.size() == 0) return nullptr;
    Real* out = reinterpret_cast<Real*>(guesses_.data()) + lane * past.length();
    past.extrapolate(t, wide_.data());
    std::copy_n(wide_.data(), past.length(), out);
    return reinterpret_cast<const Scalar*>(out);
  }

  void decompose(const Scalar* samples, double t) {
    const Index entries = problem_.rows * problem_.columns;
    const Layout layout{problem_.rows, problem_.columns, problem_.wide ? 1 : problem_.columns,
                        problem_.wide ? problem_.rows : 1};
    for (Index first = 0; first < count_; first += plan_.width) {
      if (first > 0) checkpoint();
      const Index lanes = std::min<Index>(plan_.width, count_ - first);
      for (Index lane = 0; lane < lanes; ++lane) {
        const Index i = first + lane;
        segments_[lane] = {samples + i * entries, entries, 1, guess(i, t, lane), raw(i)};
      }
      decomposer_->run(layout, segments_.data(), static_cast<int>(lanes));
    }
    if (!tvsvd::all_finite(values_.data(), values_.size())) {
      throw NumericalError("the largest singular value overflows its type; scale the matrix down");
    }
  }

  Problem problem_;
  Plan plan_;
  Index count_;
  Index reals_;  // In one sample.
  bool warm_;
  std::unique_ptr<Decomposer<Scalar>> decomposer_;
  Follower<Scalar> follower_;
  std::vector<TrackedStream<Field>> streams_;
  Stream<Field> trial_;
  Vector<Scalar> left_;
  Vector<Scalar> right_;
  Vector<Real> values_;
  Vector<Real> links_;
  Vector<Scalar> guesses_;
  std::vector<Segment<Scalar>> segments_;
  Vector<double> wide_;  // One sample in double precision.
  Vector<Real> predicted_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Tracker> make_tracker(const Problem& problem, const Plan& plan, Index streams) {
  return std::make_unique<TypedTracker<Scalar>>(problem, plan, streams);
}

#define TVSVD_INSTANTIATE(Scalar) \
  template std::unique_ptr<Tracker> make_tracker<Scalar>(const Problem&, const Plan&, Index);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
