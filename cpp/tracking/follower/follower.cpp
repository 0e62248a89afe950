#include "tracking/follower/follower.hpp"

#include "core/job.hpp"
#include "core/vectors.hpp"

namespace tvsvd::tracking {

template <class Scalar>
Follower<Scalar>::Follower(const Decomposition<Scalar>& method)
    : method_(method),
      problem_(method.problem),
      curves_(problem_.curves()),
      geometry_(method.make_geometry()),
      tools_(method.plan.uses_lapack),
      writer_(problem_, method.plan),
      step_(problem_),
      spare_(problem_),
      columns_(problem_.rank),
      read_matrix_([this] {
        const Layout& layout = piece_->layout;
        const Scalar* sample = piece_->samples + last_read_ * piece_->sample_stride;
        matrix_.resize(layout.rows * layout.columns);
        for (Index j = 0; j < layout.columns; ++j) {
          for (Index i = 0; i < layout.rows; ++i) {
            matrix_[i + j * layout.rows] = sample[i * layout.row_stride + j * layout.column_stride];
          }
        }
        return matrix_.data();
      }) {}

template <class Scalar>
void Follower<Scalar>::follow(State& state, const Piece<Scalar>& piece, Report& report) {
  constexpr Index kWorkBetweenCheckpoints = 1 << 16;
  piece_ = &piece;
  for (Index i = 0, work = 0; i < piece.count;) {
    const bool taken = !state.started || step(state, i, report);
    if (!state.started) start(state);
    if (++i < piece.count && taken) i = follow_run(state, i);
    work += problem_.rows * problem_.left_columns() + 16;
    if (work > kWorkBetweenCheckpoints && i < piece.count) {
      checkpoint();
      work = 0;
    }
  }
}

template <class Scalar>
const double* Follower<Scalar>::values_at(Index i, int buffer) {
  const Real* values = raw_at(i).values;
  if constexpr (std::is_same_v<Real, double>) {
    return values;
  } else {
    widened_values_[buffer].assign(values, values + method_.values_size());
    return widened_values_[buffer].data();
  }
}

template <class Scalar>
RawSample<DoubleOf<Scalar>> Follower<Scalar>::read(Index i, bool with_vectors) {
  const auto raw = raw_at(i);
  RawSample<Field> sample{nullptr,          values_at(i),       nullptr,
                          piece_->noise(i), problem_.tie_level, &read_matrix_};
  last_read_ = i;
  // What reaches an oblique pair cannot be bounded without its vectors.
  if (!with_vectors && (!problem_.general() || (!piece_->noisy(i) && sample.tie_level == 0)))
    return sample;
  require_finite(problem_, sample.values, method_.plan.triplets, [&] {
    return "sample " + std::to_string(piece_->first + i) +
           (piece_->stream > 0 ? " of stream " + std::to_string(piece_->stream) : "");
  });
  if constexpr (std::is_same_v<Scalar, Field>) {
    sample.left = raw.left;
    sample.right = raw.right;
  } else {
    widened_vectors_.resize(method_.left_size() + method_.right_size());
    Field* right = std::copy_n(raw.left, method_.left_size(), widened_vectors_.data());
    std::copy_n(raw.right, method_.right_size(), right);
    sample.left = widened_vectors_.data();
    sample.right = right;
  }
  return sample;
}

// Curves are numbered by descending value at first, and real eigenvalues are shown ascending.
template <class Scalar>
Index Follower<Scalar>::place_of(Index column) const {
  return problem_.kind == Kind::kHermitian ? curves_ - 1 - problem_.first - column : column;
}

template <class Scalar>
void Follower<Scalar>::begin(State& state) {
  state.history.begin(step_);
  std::fill(state.sorted_phases.begin(), state.sorted_phases.end(), Field(1));
  state.complement_is_near = false;
  state.started = true;
}

template <class Scalar>
void Follower<Scalar>::resume(State& state, const Factors<const Scalar>& earlier, bool complete) {
  Problem given = problem_;
  given.full = complete;
  const bool singular = problem_.singular();
  step_.reset();
  const auto sign = [&](Index j) { return singular && earlier.s[j] < 0 ? -1.0 : 1.0; };
  const auto load = [](auto side, Index j, Multiplier<Field> multiply, Matrix<Field>& to, Index c) {
    for (Index i = 0; i < to.rows(); ++i) {
      to(i, c) = multiply(side.data[i * side.row_stride + j * side.column_stride]);
    }
  };
  for (Index j = 0; j < problem_.rank; ++j) {
    load(earlier.right(given), j, Multiplier<Field>(1, singular), state.frame.right, j);
    if (singular) load(earlier.left(given), j, Multiplier<Field>(sign(j)), state.frame.left, j);
    step_.curves[j].value = sign(j) * value_of(problem_, earlier.s, j);
    state.shown[j] = j;
  }
  for (Index j = 0; complete && j < state.complement.cols(); ++j) {
    load(earlier.left(given), problem_.rank + j, Multiplier<Field>(1), state.complement, j);
  }
  geometry_->adopt(step_, state.frame);
  begin(state);
  state.complement_is_near = complete;
  for (Index j = 0; j < problem_.rank; ++j) state.history.curves[j].sign = sign(j);
}

// A degenerate first sample takes its basis from the samples after it, by following them backwards.
template <class Scalar>
void Follower<Scalar>::start(State& state) {
  const Index seed = least_degenerate();
  // A path may also start in the noise and rise out of it.
  Strength strength;
  const double enough = 2 * geometry_->strength_of_noise(read(0, false));
  for (Index i = 0;
       i == 0 || (i < std::min(piece_->count, method_.look_ahead()) && strength.peak < enough);
       ++i) {
    strength.add(geometry_->strength(values_at(i)));
  }
  step_.reset();
  event_pending_ = false;
  geometry_->start(read(seed), step_, spare_);
  make_first(state);
  for (Index i = seed - 1; i >= 0; --i) {
    if (i > 0 && piece_->suspect(i)) continue;
    measure(state, i, piece_->elapsed(i + 1));
    judge(state.history, step_, verdict_);
    state.history.record(step_, verdict_.causes);
    if (i > 0) state.frame.swap(spare_);
  }
  if (seed > 0) make_first(state);
  state.history.strength = strength;
  for (Index c = 0; c < problem_.rank; ++c) state.shown[c] = place_of(c);
  geometry_->correct_signs(state.history, state.frame, true);
  write(state, 0, 1);
}

template <class Scalar>
Index Follower<Scalar>::least_degenerate() {
  const Index count = std::min(piece_->count, method_.look_ahead());
  Index best = 0;
  Index most = -1;
  for (Index i = 0; i < count && most < curves_ && count > 1; ++i) {
    if (piece_->suspect(i)) continue;
    const Index clusters = geometry_->count_clusters(read(i));
    if (clusters > most) best = i;
    most = std::max(most, clusters);
  }
  return best;
}

// Numbers the curves of spare_ as a first sample's, with phases by the fixed rule.
template <class Scalar>
void Follower<Scalar>::make_first(State& state) {
  geometry_->order_first(step_);
  const std::vector<CurveStep> unsorted = step_.curves;
  for (Index j = 0; j < curves_; ++j) {
    const Index from = std::exchange(step_.order[j], j);
    const Field* right = &spare_.right(0, from);
    const Index pivot = pivot_of(problem_.columns, [right](Index i) { return abs2(right[i]); });
    const Field phase = phase_of(conjugate(right[pivot]));
    for (auto side : {&Frame<Field>::left, &Frame<Field>::right, &Frame<Field>::basis}) {
      const Index length = (spare_.*side).rows();
      copy_times((spare_.*side).data() + from * length, phase, length,
                 (state.frame.*side).data() + j * length);
    }
    step_.curves[j] = unsorted[from];
    step_.curves[j].factor *= phase;
  }
  state.frame.weights = spare_.weights;
  begin(state);
}

// Adds the sample at `position` to the strength, and returns whether that is still below the noise.
// Once it is not, some of the samples are enough.
template <class Scalar>
bool Follower<Scalar>::sinks_in_noise(Strength& strength, const RawSample<Field>& sample,
                                      double position) {
  if (!problem_.detects_unrelated()) return false;
  const double floor = geometry_->strength_of_noise(sample);
  const bool below = strength.peak < floor;
  if (below || static_cast<Index>(position) % kStrengthSpacing == 0) {
    strength.add(geometry_->strength(sample.values));
  }
  return below && strength.peak < floor;
}

// The size of a sample that is zero but for the rounding of those before it, and otherwise 0.
template <class Scalar>
double Follower<Scalar>::vanishing_level(const History& history, const RawSample<Field>& sample,
                                         double elapsed) const {
  double before = 0;
  double expected = 0;
  double now = 0;
  const auto size = [](Complex z) { return std::abs(z.real()) + std::abs(z.imag()); };
  for (Index j = 0; j < curves_; ++j) {
    before = std::max(before, size(history.curves[j].value));
    now = std::max(now, size(value_of(problem_, sample.values, j)));
  }
  if (now >= before * vanishing_share(epsilon<Real>, history.position)) return 0;
  for (const Curve& curve : history.curves) {
    expected =
        std::max(expected, size(curve.value + curve.slope() * history.since_change(elapsed)));
  }
  return expected < before / 4 && history.overlap > kCertainOverlap ? now : 0;
}

// The last guard: whether a carried basis has left some value further from the sample's own than
// the noise that reaches it explains.
template <class Scalar>
bool Follower<Scalar>::strays(const RawSample<Field>& sample) {
  const double most = sample.noise.pattern->tentative
                          ? kMostTentativeChange * geometry_->strength(sample.values)
                          : HUGE_VAL;
  bool any = false;
  for (CurveStep& curve : step_.curves) {
    if (!curve.tied) continue;
    curve.displacement = HUGE_VAL;
    for (Index j = 0; j < method_.plan.triplets; ++j) {
      const Complex miss = curve.value - value_of(problem_, sample.values, j);
      curve.displacement =
          std::min(curve.displacement, std::max(std::abs(miss.real()), std::abs(miss.imag())));
    }
    any |= !(curve.displacement <= std::min(curve.leeway, most));
  }
  return any;
}

// Fills step_ and spare_.
template <class Scalar>
void Follower<Scalar>::measure(const State& state, Index i, double elapsed) {
  RawSample<Field> sample = read(i);
  sample.tie_level =
      std::max(sample.tie_level, 4 * vanishing_level(state.history, sample, elapsed));
  step_.overstated = sample.noise.pattern->overstated;
  step_.elapsed = elapsed;
  step_.rounding = repeat_tolerance(problem_, epsilon<Real>, sample.values, method_.plan.triplets);
  step_.suspect = false;
  const auto take = [&] {
    step_.steady_steps = state.history.steady_steps;
    step_.phases_still = true;
    step_.rivals.clear();
    step_.coalesced.clear();
    for (Index j = 0; j < curves_; ++j) {
      step_.curves[j] = {};
      step_.curves[j].phase = state.history.curves[j].phase;
    }
    geometry_->step(state.history, state.frame, sample, step_, spare_);
  };
  take();
  if (!problem_.tolerates_noise || !step_.noisy || !strays(sample)) return;
  const std::vector<CurveStep> carried = step_.curves;
  sample.noise = {};
  take();
  for (Index j = 0; j < curves_; ++j) step_.curves[j].obscured = carried[j].tied;
}

// Returns whether the curves now stand at sample i, which they do not if it is an outlier.
template <class Scalar>
bool Follower<Scalar>::step(State& state, Index i, Report& report) {
  History& history = state.history;
  Strength strength = history.strength;
  step_.unrelated = sinks_in_noise(strength, read(i, false), history.position + 1);
  measure(state, i, piece_->elapsed(i) + history.time_skipped);
  step_.suspect = piece_->suspect(i);
  choose_shown(state);
  judge(history, step_, verdict_);
  if (verdict_.outlier) {
    State discarded = state;
    commit(discarded, i, report);
    history.time_skipped = step_.elapsed;
    ++history.position;
    history.age_anchors(1);
    return false;
  }
  history.strength = strength;
  commit(state, i, report);
  return true;
}

// Fills shown_. A curve that enters the places shown takes the column of one that left, unless the
// form is sorted.
template <class Scalar>
void Follower<Scalar>::choose_shown(const State& state) {
  shown_ = state.shown;
  const bool sorted = problem_.form == Form::kSorted;
  if (!sorted && problem_.rank == curves_) return;
  const auto first = step_.order.begin() + std::min(place_of(0), place_of(problem_.rank - 1));
  const auto among = [this](auto begin, Index j) {
    return std::find(begin, begin + problem_.rank, j) != begin + problem_.rank;
  };
  for (Index c = 0; c < problem_.rank; ++c) {
    Index& j = shown_[c];
    if (sorted) {
      j = step_.order[place_of(c)];
    } else if (!among(first, j)) {
      j = *std::find_if(first, first + problem_.rank,
                        [&](Index entering) { return !among(shown_.begin(), entering); });
    }
    step_.curves[j].entered = problem_.rank < curves_ && !among(state.shown.begin(), j);
  }
}

// Moves the state on to the step that was judged, and writes sample i.
template <class Scalar>
void Follower<Scalar>::commit(State& state, Index i, Report& report) {
  const std::vector<Cause>& causes = verdict_.causes;
  const Factors<Scalar> out = piece_->out.after(i, problem_);
  events_.clear();
  event_pending_ = find_events(state.history, step_, causes, events_);
  const auto column_of = [&](Index j) {
    if (j == Crossing::kAlone) return j;
    const Index c = std::find(state.shown.begin(), state.shown.end(), j) - state.shown.begin();
    return causes[j] == Cause::kNone ? c : problem_.rank;
  };
  for (const Event& event : events_) {
    Index first = column_of(event.first);
    Index second = column_of(event.second);
    if (out.overlap == nullptr || std::max(first, second) == problem_.rank) continue;
    if (second != Crossing::kAlone && second < first) std::swap(first, second);
    const double whole = std::max(std::ceil(event.samples_ago), 1.0);
    report.crossings.push_back({piece_->stream, piece_->first + i + 1 - static_cast<Index>(whole),
                                whole - event.samples_ago, first, second, event.kind});
  }

  state.history.record(step_, causes);
  state.frame.swap(spare_);
  state.shown.swap(shown_);
  if (verdict_.lost) state.complement_is_near = false;
  double overlap = 1;
  bool doubtful = false;
  for (Index c = 0; c < problem_.rank; ++c) {
    const Index j = state.shown[c];
    const CurveStep& curve = step_.curves[j];
    if (problem_.form == Form::kSorted) align_sorted(state, c);
    // The caller is told the plain cosine, whichever measure the geometry judges by.
    const double cosine =
        problem_.general()
            ? real_inner(&spare_.right(0, j), &state.frame.right(0, j), problem_.columns)
            : curve.overlap;
    overlap = std::min(overlap, curve.entered ? 0 : std::max(cosine, 0.0));
    if (causes[j] == Cause::kNone) continue;
    doubtful = report.any_unfollowed = true;
    if (out.causes != nullptr) out.causes[c] = causes[j];
  }
  if (doubtful) geometry_->correct_signs(state.history, state.frame, verdict_.broken);
  write(state, i, overlap);
}

// Where a column has changed hands or sign, phases it against what stood there before. If the two
// are orthogonal, rounding would decide that phase, so the column keeps its own.
template <class Scalar>
void Follower<Scalar>::align_sorted(State& state, Index column) const {
  const Index j = state.shown[column];
  const Index earlier = shown_[column];
  if (j == earlier && step_.curves[j].flip > 0) return;
  const Frame<Field>& now = state.frame;
  const Index m = now.left.rows();
  const Field sum = inner(now.left.data() + j * m, spare_.left.data() + earlier * m, m) +
                    inner(&now.right(0, j), &spare_.right(0, earlier), problem_.columns);
  if (abs2(sum) < epsilon<Real>) return;
  state.sorted_phases[column] = phase_of(times(sum, state.sorted_phases[column]));
}

template <class Scalar>
void Follower<Scalar>::choose_columns(const State& state) {
  for (Index c = 0; c < problem_.rank; ++c) {
    const Index j = state.shown[c];
    const auto sign = static_cast<Real>(state.history.curves[j].sign);
    if (problem_.form == Form::kSmooth) {
      columns_[c] = {j, sign, 1, sign};
    } else if (problem_.form == Form::kNonnegative) {
      // The sign goes into U, which for a wide matrix comes from the right vectors.
      columns_[c] = {j, problem_.wide ? sign : 1, problem_.wide ? sign : 1, 1};
    } else {
      const auto phase = static_cast<Scalar>(state.sorted_phases[c]);
      columns_[c] = {j, phase, phase, 1};
    }
  }
}

template <class Scalar>
void Follower<Scalar>::write(State& state, Index i, double overlap) {
  const Factors<Scalar> out = piece_->out.after(i, problem_);
  choose_columns(state);
  writer_.write(state.history.curves, state.frame, columns_.data(), out);
  if (out.overlap != nullptr) *out.overlap = static_cast<Real>(overlap);
  if (state.complement.size() > 0) write_complement(state, nullptr, state.frame.left.data(), i);
}

// Completes the `left` vectors of sample i. `earlier` has those of the sample before, or is null.
template <class Scalar>
void Follower<Scalar>::write_complement(State& state, const Field* earlier, const Field* left,
                                        Index i) {
  constexpr Index kStepsBetweenChecks = 4;
  const Eigen::Map<const Matrix<Field>> fixed(left, problem_.rows, problem_.rank);
  if (std::exchange(state.complement_is_near, true)) {
    const double tolerance = 2.0 * epsilon<Scalar> * static_cast<double>(problem_.rows);
    const bool checked = piece_->count == 1 || i % kStepsBetweenChecks == 0;
    tools_.transport_complement(earlier, fixed, state.complement, tolerance, checked);
  } else {
    tools_.fresh_complement(fixed, state.complement);
  }
  writer_.write_complement(state.complement, piece_->out.after(i, problem_));
}

#define TVSVD_INSTANTIATE(Scalar) template class Follower<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
