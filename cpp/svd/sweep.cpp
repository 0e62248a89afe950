// Streams are cut into segments, and segments bundled into groups that fill the lanes. Threads
// decompose groups freely and follow them in order. The cuts depend on the input alone, so the
// result does not depend on the number of threads.
#include "svd/sweep.hpp"

#include <algorithm>
#include <optional>

#include "core/job.hpp"
#include "core/pages.hpp"
#include "core/parallel.hpp"
#include "svd/follower.hpp"

namespace tvsvd::svd {
namespace {

class Cuts {
 public:
  Cuts(Index streams, Index samples, Index sample_bytes, Index width)
      : streams_(streams), samples_(samples), width_(width) {
    constexpr Index kShortest = 8;
    constexpr Index kLongest = 500;
    constexpr Index kGroupBytes = Index{64} << 20;  // Bounds each thread's scratch memory.
    constexpr Index kColdStart = 12;                // In warm steps.
    const Index longest = std::clamp(kGroupBytes / (width * sample_bytes), kShortest / 2, kLongest);
    const Index fewest = ceil_div(samples, longest);
    // A few more cuts may fill lanes that would stand idle.
    Index least_cost = std::numeric_limits<Index>::max();
    for (Index cuts = fewest; cuts < fewest + width; ++cuts) {
      if (cuts > fewest && samples / cuts < kShortest) break;
      const Index cost = ceil_div(streams * cuts, width) * (ceil_div(samples, cuts) + kColdStart);
      if (cost >= least_cost) continue;
      least_cost = cost;
      per_stream_ = cuts;
    }
  }

  Index groups() const { return ceil_div(streams_ * per_stream_, width_); }
  Index first_segment(Index group) const {
    return std::min(group * width_, streams_ * per_stream_);
  }
  Index stream(Index segment) const { return segment / per_stream_; }
  Index first_sample(Index segment) const { return boundary(segment % per_stream_); }
  Index length(Index segment) const {
    return boundary(segment % per_stream_ + 1) - first_sample(segment);
  }
  Index most_samples_in_group() const {
    return std::min(width_ * ceil_div(samples_, per_stream_), streams_ * samples_);
  }
  bool groups_share_streams() const { return width_ % per_stream_ != 0; }

 private:
  Index boundary(Index cut) const {
    return cut * (samples_ / per_stream_) + std::min(cut, samples_ % per_stream_);
  }

  Index streams_;
  Index samples_;
  Index width_;
  Index per_stream_ = 1;
};

// One thread's share of a sweep, with its scratch memory.
template <class Scalar>
class Worker {
 public:
  using Field = DoubleOf<Scalar>;

  Worker(const Sweep<Scalar>& sweep, const Cuts& cuts)
      : sweep_(sweep),
        cuts_(cuts),
        decomposer_(make_decomposer<Scalar>(sweep.problem, sweep.plan)),
        follower_(sweep.problem, sweep.plan.triplets, sweep.plan.uses_lapack),
        own_stream_(sweep.problem),
        in_place_(sweep.out.u != nullptr && sweep.problem.left_columns() == sweep.plan.triplets &&
                  sweep.problem.rank == sweep.plan.triplets),
        native_(sweep.samples.template holds<Scalar>()) {
    const Problem& problem = sweep.problem;
    const Index most = cuts.most_samples_in_group();
    values_.resize(most * sweep.plan.triplets);
    overlap_.resize(most);
    left_.resize(in_place_ ? 0 : values_.size() * problem.rows);
    right_.resize(in_place_ ? 0 : values_.size() * problem.columns);
    converted_.resize(native_ ? 0 : most * problem.rows * problem.columns);
  }

  void decompose(Index group) {
    const Problem& problem = sweep_.problem;
    const Stack& stack = sweep_.samples;
    const Index entries = problem.rows * problem.columns;
    const auto stride = [&](int axis) { return stack.stride_from_end(axis) / stack.item_bytes; };
    Layout layout{problem.rows, problem.columns, native_ ? stride(2) : stack.size_from_end(1),
                  native_ ? stride(1) : 1};
    if (problem.wide) std::swap(layout.row_stride, layout.column_stride);

    segments_.clear();
    pieces_.clear();
    samples_in_group_ = 0;
    for (Index s = cuts_.first_segment(group); s < cuts_.first_segment(group + 1); ++s) {
      const Piece<Scalar> piece = locate(s);
      const auto* samples =
          reinterpret_cast<const Scalar*>(stack.address(piece.stream, piece.first));
      if (!native_) {
        Scalar* converted = converted_.data() + samples_in_group_ * entries;
        stack.read(piece.stream, piece.first, piece.count, converted);
        samples = converted;
      }
      segments_.push_back(
          {samples, native_ ? stride(3) : entries, piece.count, nullptr, piece.raw});
      if (pieces_.empty() || piece.first == 0) {
        pieces_.push_back(piece);
      } else {
        pieces_.back().count += piece.count;
      }
      samples_in_group_ += piece.count;
    }
    if (in_place_) {
      const Factors<Scalar>& first = pieces_.front().out;
      const Factors<Scalar> end = first.after(samples_in_group_, problem);
      prepare_pages(first.u, end.u);
      prepare_pages(first.vh, end.vh);
    }
    decomposer_->run(layout, segments_.data(), static_cast<int>(segments_.size()));
  }

  // `shared` carries a stream from one group to the next; it is null if none needs that.
  void follow(Stream<Field>* shared) {
    Stream<Field>& stream = shared != nullptr ? *shared : own_stream_;
    for (const Piece<Scalar>& piece : pieces_) {
      if (piece.first == 0) stream.started = false;
      if (piece.first == 0 && sweep_.initial.u != nullptr) {
        Problem given = sweep_.problem;
        given.full = sweep_.initial_is_full;
        follower_.resume(stream, sweep_.initial.after(piece.stream, given), given.full);
      }
      follower_.follow(stream, piece, report_);
    }
  }

  void finish() {
    follower_.finish_runs();
    checkpoint(samples_in_group_);
  }

  const Report& report() const { return report_; }

 private:
  Piece<Scalar> locate(Index segment) {
    const Problem& problem = sweep_.problem;
    const Index stream = cuts_.stream(segment);
    const Index first = cuts_.first_sample(segment);
    const auto out = sweep_.out.after(stream * sweep_.samples.samples() + first, problem);
    const Index triplets = samples_in_group_ * sweep_.plan.triplets;
    const RawFactors<Scalar> raw{
        in_place_ ? out.left(problem).data : left_.data() + triplets * problem.rows,
        values_.data() + triplets,
        in_place_ ? out.conjugate_right(problem).data : right_.data() + triplets * problem.columns,
        overlap_.data() + samples_in_group_};
    if (sweep_.times == nullptr || sweep_.samples.samples() == 1) {
      return {stream, first, cuts_.length(segment), raw, out, nullptr, 1};
    }
    const double* later = sweep_.times + std::max<Index>(first, 1);
    return {stream,
            first,
            cuts_.length(segment),
            raw,
            out,
            sweep_.times + first,
            std::abs(later[0] - later[-1])};
  }

  const Sweep<Scalar>& sweep_;
  const Cuts& cuts_;
  std::unique_ptr<Decomposer<Scalar>> decomposer_;
  Follower<Scalar> follower_;
  Stream<Field> own_stream_;
  bool in_place_;  // Whether the raw vectors can lie in the output until they are followed.
  bool native_;
  Vector<Scalar> left_;
  Vector<Scalar> right_;
  Vector<Scalar> converted_;
  Vector<RealOf<Scalar>> values_;
  Vector<RealOf<Scalar>> overlap_;
  std::vector<Segment<Scalar>> segments_;
  std::vector<Piece<Scalar>> pieces_;
  Index samples_in_group_ = 0;
  Report report_;
};

// Starting a thread costs about as much as this many multiply-adds.
constexpr double kWorkForAThread = 2e5;

}  // namespace

template <class Scalar>
Report run(const Sweep<Scalar>& sweep) {
  const Problem& problem = sweep.problem;
  const Index streams = sweep.samples.streams();
  const Index samples = sweep.samples.samples();
  const Index entries = (problem.rows + problem.columns) * problem.columns;
  const Cuts cuts(streams, samples, entries * Index{sizeof(Scalar)}, sweep.plan.width);
  const double work =
      static_cast<double>(streams * samples) * static_cast<double>(64 + entries * problem.columns);
  const int threads = static_cast<int>(
      std::clamp(std::min(work / kWorkForAThread, static_cast<double>(cuts.groups())), 1.0,
                 static_cast<double>(sweep.workers)));

  std::vector<std::unique_ptr<Worker<Scalar>>> workers(threads);
  std::optional<Stream<DoubleOf<Scalar>>> shared;
  if (cuts.groups_share_streams()) shared.emplace(problem);
  Turnstile turnstile;
  parallel_for(cuts.groups(), threads, [&](Index group, int thread) {
    auto& worker = workers[thread];
    if (!worker) worker = std::make_unique<Worker<Scalar>>(sweep, cuts);
    worker->decompose(group);
    if (shared) turnstile.enter(group);
    worker->follow(shared ? &*shared : nullptr);
    if (shared) turnstile.leave();
    worker->finish();
  });

  Report report;
  for (const auto& worker : workers) {
    if (!worker) continue;
    const Report& part = worker->report();
    report.crossings.insert(report.crossings.end(), part.crossings.begin(), part.crossings.end());
    report.lose(part.lost_steps, part.lost_stream, part.lost_index, part.worst_overlap);
  }
  return report;
}

#define TVSVD_INSTANTIATE(Scalar) template Report run<Scalar>(const Sweep<Scalar>&);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
