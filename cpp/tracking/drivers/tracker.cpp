#include "tracking/drivers/tracker.hpp"

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/matrix.hpp"
#include "core/stack.hpp"
#include "tracking/drivers/forecast.hpp"
#include "tracking/noise/monitor.hpp"

namespace tvsvd::tracking {
namespace {

// Oldest first, and padded with zeros.
void transfer_samples(Archive& archive, const std::string& name, RecentSamples<double>& past) {
  Index count = past.size();
  archive.integer((name + "_count").c_str(), count, past.capacity());
  std::vector<double> times(past.capacity());
  std::vector<double> samples(past.capacity() * past.length());
  for (Index i = 0; i < count && !archive.loading(); ++i) {
    times[i] = past.times()[count - 1 - i];
    std::copy_n(past.sample(count - 1 - i), past.length(), &samples[i * past.length()]);
  }
  archive.array((name + "_times").c_str(), times);
  archive.array(name.c_str(), samples);
  for (Index i = 0; i < count && archive.loading(); ++i) {
    std::copy_n(&samples[i * past.length()], past.length(), past.push(times[i]));
  }
}

template <class Field>
struct TrackedStream {
  StreamState<Field> state;
  NoiseMonitor monitor;
  RecentSamples<double> matrices;
  RecentSamples<double> right_vectors;
};

template <class Scalar>
class TypedTracker final : public Tracker {
 public:
  using Real = RealOf<Scalar>;

  TypedTracker(const Decomposition<Scalar>& method, Index streams)
      : method_(method),
        problem_(method.problem),
        entries_(Entries::of<Scalar>(problem_)),
        scratch_(entries_),
        count_(streams),
        reals_(problem_.rows * problem_.columns * kReals),
        // Only the followed vectors are kept, and a method that needs more starts cold.
        warm_(method.plan.triplets == problem_.rank),
        decomposer_(method.make_decomposer()),
        follower_(method_),
        trial_(problem_),
        left_(streams * method.left_size()),
        right_(streams * method.right_size()),
        values_(streams * method.values_size()),
        links_(streams),
        guesses_(method.plan.width * problem_.columns * problem_.rank),
        segments_(method.plan.width),
        wide_(reals_) {
    overlaps.assign(streams, 1);
    noise.assign(streams, 0);
    causes.assign(streams * problem_.rank, Cause::kNone);
    streams_.reserve(streams);
    for (Index i = 0; i < streams; ++i) {
      streams_.push_back({StreamState<DoubleOf<Scalar>>(problem_),
                          NoiseMonitor(problem_, entries_),
                          {reals_, kForecastSamples},
                          {problem_.columns * problem_.rank * kReals, kGuessSamples<Real>}});
    }
  }

  bool all_finite(const void* samples) const override {
    return tvsvd::all_finite(static_cast<const Real*>(samples), count_ * reals_);
  }

  bool update(const void* samples, double t, const Outputs& out) override {
    decompose(static_cast<const Scalar*>(samples), t);
    // Nothing below can fail or be interrupted.
    Report report;
    std::fill(causes.begin(), causes.end(), Cause::kNone);
    const Index m = problem_.wide ? problem_.columns : problem_.rows;
    const Index n = problem_.wide ? problem_.rows : problem_.columns;
    for (Index i = 0; i < count_; ++i) {
      Stream& tracked = streams_[i];
      const Scalar* sample = static_cast<const Scalar*>(samples) + i * m * n;
      Real level = problem_.estimates_noise ? 0 : static_cast<Real>(noise[i]);
      Real overlap = 1;
      Piece<Scalar> one = piece(i, t, sample, out, &level);
      one.out.overlap = &overlap;
      one.out.causes = &causes[i * problem_.rank];
      const Layout packed{m, n, n, 1};
      const std::pair<const Scalar*, const Layout*> source(sample, &packed);
      const auto read = [this, &source](Index, Pair* row) {
        entries_.read(source.first, *source.second, row);
      };
      const double* given = variances.empty() ? nullptr : &variances[i * entries_.tiles()];
      if (problem_.estimates_noise || problem_.tolerates_noise) {
        tracked.monitor.scan({read, 1, nullptr, one.first_elapsed, given}, &level, record_,
                             scratch_);
      }
      follower_.follow(tracked.state, one, report);
      hide_faint_levels(record_, &level, 1);
      noise[i] = level;
      overlaps[i] = overlap;
      std::copy_n(reinterpret_cast<const Real*>(sample), reals_, tracked.matrices.push(t));
      if (!warm_) continue;
      if (overlap < kLostOverlap) {
        tracked.right_vectors.clear();
      } else {
        std::copy_n(reinterpret_cast<const double*>(tracked.state.frame.right.data()),
                    tracked.right_vectors.length(), tracked.right_vectors.push(t));
      }
    }
    follower_.finish();
    return report.any_unfollowed;
  }

  void predict(double t, const Outputs& out) override {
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
      const auto level = static_cast<Real>(noise[i]);
      trial_ = streams_[i].state;
      streams_[i].monitor.recall(record_);
      const auto* sample = reinterpret_cast<const Scalar*>(predicted_.data() + i * reals_);
      follower_.follow(trial_, piece(i, t, sample, out, &level), unused);
    }
    follower_.finish();
  }

  void transfer(Index stream, Archive& archive) override {
    Stream& tracked = streams_[stream];
    tracked.state.transfer(archive);
    tracked.monitor.transfer(archive);
    transfer_samples(archive, "matrices", tracked.matrices);
    transfer_samples(archive, "right_vectors", tracked.right_vectors);
    Archive::require(!archive.loading() || tracked.matrices.size() > 0, "matrices");
    archive.number("last_overlaps", overlaps[stream]);
    archive.number("last_noise", noise[stream]);
    for (Index j = stream * problem_.rank; j < (stream + 1) * problem_.rank; ++j) {
      auto code = static_cast<Index>(causes[j]);
      archive.integer("last_causes", code, static_cast<Index>(kLastCause));
      causes[j] = static_cast<Cause>(code);
    }
  }

 private:
  using Stream = TrackedStream<DoubleOf<Scalar>>;
  static constexpr Index kReals = is_complex<Scalar> ? 2 : 1;

  Layout layout() const {
    return {problem_.rows, problem_.columns, problem_.wide ? 1 : problem_.columns,
            problem_.wide ? problem_.rows : 1};
  }

  RawFactors<Scalar> raw(Index stream) {
    return {left_.data() + stream * method_.left_size(),
            values_.data() + stream * method_.values_size(),
            right_.data() + stream * method_.right_size(), links_.data() + stream};
  }

  Piece<Scalar> piece(Index stream, double t, const Scalar* sample, const Outputs& to,
                      const Real* level) {
    const Factors<Scalar> out{static_cast<Scalar*>(to.u), static_cast<Real*>(to.s),
                              static_cast<Scalar*>(to.vh), nullptr, nullptr};
    const RecentSamples<double>& past = streams_[stream].matrices;
    const double elapsed = past.size() > 0 && t > past.times()[0] ? t - past.times()[0] : 1;
    return {stream,  0,       1,      raw(stream), out.after(stream, problem_),
            nullptr, elapsed, sample, 0,           layout(),
            level,   &record_};
  }

  const Scalar* guess(Index stream, double t, Index lane) {
    const RecentSamples<double>& past = streams_[stream].right_vectors;
    if (past.size() == 0) return nullptr;
    Real* out = reinterpret_cast<Real*>(guesses_.data()) + lane * past.length();
    past.extrapolate(t, wide_.data());
    std::copy_n(wide_.data(), past.length(), out);
    return reinterpret_cast<const Scalar*>(out);
  }

  void decompose(const Scalar* samples, double t) {
    const Index width = method_.plan.width;
    const Index entries = problem_.rows * problem_.columns;
    for (Index first = 0; first < count_; first += width) {
      if (first > 0) checkpoint();
      const Index lanes = std::min(width, count_ - first);
      for (Index lane = 0; lane < lanes; ++lane) {
        const Index i = first + lane;
        segments_[lane] = {samples + i * entries, entries, 1, guess(i, t, lane), raw(i)};
      }
      decomposer_->run(layout(), segments_.data(), static_cast<int>(lanes));
    }
    for (Index i = 0; i < count_; ++i) {
      require_finite(problem_, raw(i).values, method_.plan.triplets, [&] {
        return "this sample" + (count_ > 1 ? " of stream " + std::to_string(i) : "");
      });
    }
  }

  Decomposition<Scalar> method_;
  Problem problem_;
  Entries entries_;
  MonitorScratch scratch_;
  NoiseRecord record_;
  Index count_;
  Index reals_;  // In one sample.
  bool warm_;
  std::unique_ptr<Decomposer<Scalar>> decomposer_;
  Follower<Scalar> follower_;
  std::vector<Stream> streams_;
  StreamState<DoubleOf<Scalar>> trial_;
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
std::unique_ptr<Tracker> make_tracker(const Decomposition<Scalar>& decomposition, Index streams) {
  return std::make_unique<TypedTracker<Scalar>>(decomposition, streams);
}

#define TVSVD_INSTANTIATE(Scalar) \
  template std::unique_ptr<Tracker> make_tracker<Scalar>(const Decomposition<Scalar>&, Index);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
