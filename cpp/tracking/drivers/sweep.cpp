// The noise is estimated first. Then threads decompose groups of segments freely, and follow them
// in order.
#include "tracking/drivers/sweep.hpp"

#include <optional>

#include "core/job.hpp"
#include "core/matrix.hpp"
#include "core/parallel.hpp"
#include "core/system.hpp"
#include "tracking/drivers/cuts.hpp"
#include "tracking/noise/monitor.hpp"

namespace tvsvd::tracking {
namespace {

// A stream's row has the follower's fields first, and the monitor's last.
template <class Scalar>
const double* started_row(const Sweep<Scalar>& sweep, Index stream) {
  if (sweep.initial_state == nullptr) return nullptr;
  const double* row = sweep.initial_state + stream * sweep.state_size;
  return row[0] == 0 ? nullptr : row;
}

// The caller's matrices, in place if they are of type Scalar, and otherwise as Stack::read packs
// them.
template <class Scalar>
Layout layout_of(const Stack& stack) {
  const auto stride = [&](int axis) { return stack.stride_from_end(axis) / stack.item_bytes; };
  const bool native = stack.holds<Scalar>();
  return {stack.size_from_end(2), stack.size_from_end(1),
          native ? stride(2) : stack.size_from_end(1), native ? stride(1) : 1};
}

// One for each stream, or none if noise is of no concern.
using NoiseSurvey = std::vector<NoiseRecord>;

template <class Scalar>
NoiseSurvey survey_noise(const Sweep<Scalar>& sweep, int threads) {
  constexpr Index kSamplesInAnItem = 1 << 12;
  const Problem& problem = sweep.decomposition.problem;
  const Stack& stack = sweep.samples;
  const Index streams = stack.streams();
  const Index count = stack.samples();
  const bool too_few =
      count < kProbeSamples && sweep.initial_state == nullptr && sweep.final_state == nullptr;
  if (!problem.tolerates_noise && (!problem.estimates_noise || too_few)) return {};
  NoiseSurvey survey(streams);
  const Index share = ceil_div(kSamplesInAnItem, count);
  const bool native = stack.holds<Scalar>();
  const Entries entries = Entries::of<Scalar>(problem);
  const Layout layout = layout_of<Scalar>(stack);
  parallel_for(ceil_div(streams, share), threads, [&](Index item, int /*thread*/) {
    Vector<Scalar> converted(native ? 0 : problem.rows * problem.columns);
    MonitorScratch scratch(entries);
    Index stream = item * share;
    const char* origin = nullptr;
    const Index stride = stack.stride_from_end(3);
    const auto read = [&](Index i, Pair* row) {
      if (!native) stack.read(stream, i, 1, converted.data());
      entries.read(native ? reinterpret_cast<const Scalar*>(origin + i * stride) : converted.data(),
                   layout, row);
    };
    MonitoredSamples samples{
        read, count, sweep.times, sweep.first_elapsed, nullptr, sweep.variances.sample_stride};
    for (; stream < std::min(streams, (item + 1) * share); ++stream) {
      if (count * problem.rows * problem.columns > kSamplesInAnItem) checkpoint();
      NoiseMonitor monitor(problem, entries);
      const Index offset = stream * sweep.state_size + sweep.monitor_offset;
      if (started_row(sweep, stream) != nullptr) {
        Archive archive = Archive::reading(sweep.initial_state + offset);
        monitor.transfer(archive);
      }
      origin = stack.address(stream, 0);
      if (sweep.variances.data != nullptr)
        samples.given = sweep.variances.data + stream * sweep.variances.stream_stride;
      monitor.scan(samples, sweep.noise + stream * count, survey[stream], scratch);
      if (sweep.final_state == nullptr) continue;
      Archive archive = Archive::writing(sweep.final_state + offset);
      monitor.transfer(archive);
    }
  });
  return survey;
}

// One thread's share of a sweep, with its scratch memory.
template <class Scalar>
class Worker {
 public:
  using State = StreamState<DoubleOf<Scalar>>;

  Worker(const Sweep<Scalar>& sweep, const Cuts& cuts, const NoiseSurvey& survey)
      : sweep_(sweep),
        method_(sweep.decomposition),
        problem_(method_.problem),
        cuts_(cuts),
        survey_(survey),
        decomposer_(method_.make_decomposer()),
        follower_(method_),
        in_place_(sweep.out.u != nullptr && problem_.kind != Kind::kGeneral &&
                  problem_.left_columns() == method_.plan.triplets &&
                  problem_.rank == method_.plan.triplets),
        native_(sweep.samples.template holds<Scalar>()) {
    const Index most = cuts.most_samples_in_group();
    values_.resize(most * method_.values_size());
    overlap_.resize(most);
    left_.resize(in_place_ ? 0 : most * method_.left_size());
    right_.resize(in_place_ ? 0 : most * method_.right_size());
    converted_.resize(native_ ? 0 : most * problem_.rows * problem_.columns);
  }

  void decompose(Index group) {
    const Stack& stack = sweep_.samples;
    const Index entries = problem_.rows * problem_.columns;
    Layout layout = layout_of<Scalar>(stack);
    if (problem_.wide)
      layout = {layout.columns, layout.rows, layout.column_stride, layout.row_stride};

    segments_.clear();
    pieces_.clear();
    samples_in_group_ = 0;
    for (Index s = cuts_.first_segment(group); s < cuts_.first_segment(group + 1); ++s) {
      Piece<Scalar> piece = locate(s);
      const auto* samples =
          reinterpret_cast<const Scalar*>(stack.address(piece.stream, piece.first));
      if (!native_) {
        Scalar* converted = converted_.data() + samples_in_group_ * entries;
        stack.read(piece.stream, piece.first, piece.count, converted);
        samples = converted;
      }
      const Index stride = native_ ? stack.stride_from_end(3) / stack.item_bytes : entries;
      piece.samples = samples;
      piece.sample_stride = stride;
      piece.layout = layout;
      segments_.push_back({samples, stride, piece.count, nullptr, piece.raw});
      if (pieces_.empty() || piece.first == 0) {
        pieces_.push_back(piece);
      } else {
        pieces_.back().count += piece.count;
      }
      samples_in_group_ += piece.count;
    }
    const Factors<Scalar>& first = pieces_.front().out;
    const Factors<Scalar> end = first.after(samples_in_group_, problem_);
    prepare_pages(first.u, end.u);
    prepare_pages(first.vh, end.vh);
    decomposer_->run(layout, segments_.data(), static_cast<int>(segments_.size()));
  }

  // `shared` carries a stream from one group to the next, if any needs that.
  void follow(std::optional<State>& shared) {
    if (!shared && !own_state_) own_state_.emplace(problem_);
    State& state = shared ? *shared : *own_state_;
    for (const Piece<Scalar>& piece : pieces_) {
      if (piece.first == 0) load(state, piece.stream);
      follower_.follow(state, piece, report_);
      if (piece.first + piece.count == sweep_.samples.samples()) save(state, piece.stream);
    }
  }

  void finish() {
    follower_.finish();
    checkpoint(samples_in_group_);
  }

  const Report& report() const { return report_; }

 private:
  void load(State& state, Index stream) {
    state.started = false;
    if (const double* row = started_row(sweep_, stream)) {
      Archive archive = Archive::reading(row);
      state.transfer(archive);
    } else if (sweep_.initial.u != nullptr) {
      Problem given = problem_;
      given.full = sweep_.initial_is_full;
      follower_.resume(state, sweep_.initial.after(stream, given), given.full);
    }
  }

  void save(State& state, Index stream) const {
    if (sweep_.final_state == nullptr) return;
    Archive archive = Archive::writing(sweep_.final_state + stream * sweep_.state_size);
    state.transfer(archive);
  }

  Piece<Scalar> locate(Index segment) {
    const Index stream = cuts_.stream(segment);
    const Index first = cuts_.first_sample(segment);
    const Index index = stream * sweep_.samples.samples() + first;
    const auto out = sweep_.out.after(index, problem_);
    const Index done = samples_in_group_;
    const RawFactors<Scalar> raw{
        in_place_ ? out.left(problem_).data : left_.data() + done * method_.left_size(),
        values_.data() + done * method_.values_size(),
        in_place_ ? out.right(problem_).data : right_.data() + done * method_.right_size(),
        overlap_.data() + done};
    const double* times = sweep_.times == nullptr ? nullptr : sweep_.times + first;
    double elapsed = sweep_.first_elapsed;
    if (first > 0) elapsed = times == nullptr ? 1 : std::abs(times[0] - times[-1]);
    const NoiseRecord* record = survey_.empty() ? nullptr : &survey_[stream];
    return {stream,
            first,
            cuts_.length(segment),
            raw,
            out,
            times,
            elapsed,
            nullptr,
            0,
            {},
            record != nullptr && record->noisy ? sweep_.noise + index : nullptr,
            record};
  }

  const Sweep<Scalar>& sweep_;
  const Decomposition<Scalar>& method_;
  const Problem& problem_;
  const Cuts& cuts_;
  const NoiseSurvey& survey_;
  std::unique_ptr<Decomposer<Scalar>> decomposer_;
  Follower<Scalar> follower_;
  std::optional<State> own_state_;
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

// Starting a thread and moving data to its cache cost up to this many multiply-adds.
constexpr double kWorkForAThread = 1e6;

}  // namespace

template <class Scalar>
void transfer_blank_state(const Problem& problem, Archive& archive) {
  StreamState<DoubleOf<Scalar>>(problem).transfer(archive);
  NoiseMonitor(problem, Entries::of<Scalar>(problem)).transfer(archive);
}

template <class Scalar>
Report run(const Sweep<Scalar>& sweep) {
  const Decomposition<Scalar>& method = sweep.decomposition;
  const Problem& problem = method.problem;
  const Index streams = sweep.samples.streams();
  const Index samples = sweep.samples.samples();
  const Index entries = (problem.rows + problem.columns) * problem.columns;
  const Cuts cuts(streams, samples, entries * Index{sizeof(Scalar)}, method.plan.width);
  const double work = static_cast<double>(streams * samples) *
                      static_cast<double>(64 + entries * problem.columns) *
                      (problem.general()    ? 8
                       : is_complex<Scalar> ? 2
                                            : 1);
  const int threads = static_cast<int>(
      std::clamp(std::min(work / kWorkForAThread, static_cast<double>(cuts.groups())), 1.0,
                 static_cast<double>(sweep.workers)));

  const NoiseSurvey survey = survey_noise(sweep, threads);
  std::optional<StreamState<DoubleOf<Scalar>>> shared;
  if (cuts.groups_share_streams()) shared.emplace(problem);
  std::vector<std::unique_ptr<Worker<Scalar>>> workers(threads);
  Turnstile turnstile;
  parallel_for(cuts.groups(), threads, [&](Index group, int thread) {
    auto& worker = workers[thread];
    if (!worker) worker = std::make_unique<Worker<Scalar>>(sweep, cuts, survey);
    worker->decompose(group);
    if (shared) turnstile.enter(group);
    worker->follow(shared);
    if (shared) turnstile.leave();
    worker->finish();
  });

  for (std::size_t stream = 0; stream < survey.size(); ++stream) {
    hide_faint_levels(survey[stream], sweep.noise + stream * samples, samples);
  }

  Report report;
  for (const auto& worker : workers) {
    if (!worker) continue;
    const Report& part = worker->report();
    report.crossings.insert(report.crossings.end(), part.crossings.begin(), part.crossings.end());
    report.any_unfollowed |= part.any_unfollowed;
  }
  // Which thread found a crossing must not show in their order.
  const auto key = [](const Crossing& c) {
    return std::tie(c.stream, c.index, c.fraction, c.first, c.second);
  };
  std::sort(report.crossings.begin(), report.crossings.end(),
            [&](const Crossing& a, const Crossing& b) { return key(a) < key(b); });
  return report;
}

#define TVSVD_INSTANTIATE(Scalar)                                       \
  template void transfer_blank_state<Scalar>(const Problem&, Archive&); \
  template Report run<Scalar>(const Sweep<Scalar>&);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
