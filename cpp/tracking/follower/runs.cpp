// Runs of plain steps, which need neither the geometry's matching nor `judge`.
#include "core/job.hpp"
#include "core/vectors.hpp"
#include "tracking/follower/follower.hpp"

namespace tvsvd::tracking {

// The one condition under which `judge` is skipped: the decomposer has followed the step itself,
// and nothing has changed that the verdict on the step before rests on.
template <class Scalar>
__attribute__((always_inline)) inline bool Follower<Scalar>::is_plain(State& state, Index i,
                                                                      bool carried) {
  const double link = piece_->raw.overlap[i];
  if (piece_->suspect(i)) return false;
  // Noise would group the values in another way than the decomposer did.
  if (carried)
    return link == kCarried && !piece_->noisy(i) &&
           geometry_->uneventful(nullptr, read(i, false), false);
  if (step_.unrelated) {
    Strength strength = state.history.strength;
    if (link < 0 || !sinks_in_noise(strength, read(i, false), 0)) return false;
    state.history.strength = strength;
    return true;
  }
  // Neither a long step nor a matrix that vanishes is plain.
  const Real* values = raw_at(i).values;
  if (link <= kCertainOverlap ||
      std::abs(values[0]) < Real(1e-3) * std::abs(values[-method_.values_size()]) ||
      (piece_->times != nullptr && piece_->elapsed(i) > kLongStep * piece_->elapsed(i - 1))) {
    return false;
  }
  const bool turned = problem_.estimates_noise && abs2(link) < 1 - kSlightTurn;
  // The decomposer has kept real values apart by more than rounding, and in order.
  if (!turned && !piece_->noisy(i) && problem_.tie_level == 0 && !problem_.general()) {
    return true;
  }
  return geometry_->uneventful(values_at(i - 1, 1), read(i, false), turned);
}

// Follows the plain steps from sample `first` on, if there are any, and returns where they end.
template <class Scalar>
Index Follower<Scalar>::follow_run(State& state, Index first) {
  constexpr Index kShortestCarried = 3;  // The geometry takes fewer steps as quickly.
  const double link = piece_->raw.overlap[first];
  const bool carried = link == kCarried;
  if (carried ? problem_.tie_level > 0 || piece_->noisy(first - 1) : link < 0) return first;
  if (step_.unrelated ? carried || !keeps_places(step_) : !carried && link <= kCertainOverlap) {
    return first;
  }
  bool tied = false;
  for (Index j = 0; j < curves_; ++j) {
    const CurveStep& curve = step_.curves[j];
    tied |= curve.tied;
    if (step_.unrelated) continue;
    if (curve.obscured || (curve.faint && abs2(link) < 1 - kSlightTurn)) return first;
  }
  // Under a long delay, a lone value that passes zero can make a step look plain.
  const double delay = state.history.curves[0].phase.delay(piece_->elapsed(first));
  if (curves_ == 1 && std::abs(delay) > kPlainDelay) return first;
  if (tied != carried || (event_pending_ && !carried)) return first;
  Index end = first;
  while (end < piece_->count && is_plain(state, end, carried)) ++end;
  if (end - first < (carried ? kShortestCarried : 1)) return first;
  if (carried) rotate_run(state, first, end);
  write_run(state, first, end);
  record_run(state, first, end);
  return end;
}

// Makes a carried run a linked one, in place: rotates its vectors, measures their overlaps, and
// gives tied values their mean. The gauge is covariant, so the rotations that align its first
// sample align them all.
template <class Scalar>
void Follower<Scalar>::rotate_run(const State& state, Index first, Index end) {
  const Index n = problem_.columns;
  const std::vector<Index>& order = step_.order;
  const auto end_of_cluster = [&](Index place) {
    const Index cluster = step_.curves[order[place]].cluster;
    while (place < n && step_.curves[order[place]].cluster == cluster) ++place;
    return place;
  };
  const Matrix<Field>* starts[2] = {&state.frame.left, &state.frame.right};
  Matrix<Field> rotations[2] = {Matrix<Field>::Zero(n, n), Matrix<Field>::Zero(n, n)};
  RawSample<Field> sample = read(first);
  for (Index from = 0, to = 0; from < n; from = to) {
    to = end_of_cluster(from);
    for (Index b = from; b < to; ++b) {
      for (Index p = from; p < to; ++p) {
        const Index m = problem_.rows;
        const Field left = inner(sample.left + p * m, &state.frame.left(0, order[b]), m);
        const Field right = inner(sample.right + p * n, &state.frame.right(0, order[b]), n);
        const bool null = step_.curves[order[b]].null();
        rotations[0](p, b) = null ? left : 0.5 * (left + right);
        rotations[1](p, b) = null ? right : 0.5 * (left + right);
      }
      step_.curves[order[b]].source = b;
      step_.curves[order[b]].factor = 1;
    }
    for (Matrix<Field>& rotation : rotations) {
      auto block = rotation.block(from, from, to - from, to - from);
      tools_.transport(block.leftCols(0), block);
    }
  }
  Matrix<Field>* rotated[2] = {&spare_.left, &spare_.right};
  for (Index i = first; i < end; ++i) {
    sample = read(i);
    const auto raw = raw_at(i);
    Real least = 1;
    for (int side = 0; side < 2; ++side) {
      const Index length = starts[side]->rows();
      const Eigen::Map<const Matrix<Field>> from(side == 0 ? sample.left : sample.right, length, n);
      Scalar* to = side == 0 ? raw.left : raw.right;
      tools_.product(from, Op::kNone, rotations[side], *rotated[side]);
      std::copy_n(rotated[side]->data(), length * n, to);
      for (Index p = 0; p < n; ++p) {
        const Scalar* column = to + p * length;
        least = std::min(
            least, i > first ? real_inner(column - length * n, column, length)
                             : static_cast<Real>(real_inner(&(*starts[side])(0, order[p]),
                                                            &(*rotated[side])(0, p), length)));
      }
    }
    *raw.overlap = least;
    for (Index from = 0, to = 0; from < n && !step_.curves[order[from]].null(); from = to) {
      to = end_of_cluster(from);
      share_mean(raw.values + from, to - from);
    }
  }
}

template <class Scalar>
void Follower<Scalar>::write_run(State& state, Index first, Index end) {
  constexpr Index kCheapComplement = 256;  // In entries.
  const Factors<Scalar> out = piece_->out.after(first, problem_);
  if (step_.unrelated && out.causes != nullptr) {
    std::fill_n(out.causes, (end - first) * problem_.rank, verdict_.causes[state.shown[0]]);
  }
  choose_columns(state);
  for (Column<Scalar>& column : columns_) {
    const CurveStep& curve = step_.curves[column.source];
    const auto factor = static_cast<Scalar>(part_in<Field>(curve.factor));
    column = {curve.source, times(column.left, factor), times(column.right, factor), column.value};
  }
  const bool large = state.complement.size() > kCheapComplement;
  if (!large) writer_.add_run(raw_at(first), out, end - first, columns_);
  for (Index i = first; i < end && state.complement.size() > 0; ++i) {
    const Field* left = read(i).left;
    if (piece_->raw.overlap[i] < kLostOverlap) state.complement_is_near = false;
    write_complement(state, large && i > first ? earlier_left_.data() : nullptr, left, i);
    if (!large) continue;
    earlier_left_.assign(left, left + problem_.rows * problem_.rank);
    // The other columns are written while their rows are in the cache.
    writer_.add_run(raw_at(i), piece_->out.after(i, problem_), 1, columns_);
    writer_.write_runs();
    checkpoint();
  }
}

// The turn of a curve's left vector against its right one, in the step to sample i. The sample
// before the run has been overwritten with its result, so the state stands for it.
template <class Scalar>
Complex Follower<Scalar>::agreement(const State& state, Index first, Index i, Index curve) const {
  const Index m = problem_.rows;
  const Index n = problem_.columns;
  const Scalar* u = raw_at(i).left + step_.curves[curve].source * m;
  const Scalar* v = raw_at(i).right + step_.curves[curve].source * n;
  if (i > first) {
    return times(inner(u - method_.left_size(), u, m), inner(v, v - method_.right_size(), n));
  }
  Field left(0);
  Field right(0);
  for (Index r = 0; r < m; ++r) left += times(conjugate(state.frame.left(r, curve)), Field(u[r]));
  for (Index r = 0; r < n; ++r) right += times(conjugate(Field(v[r])), state.frame.right(r, curve));
  return times(left, right);
}

template <class Scalar>
bool Follower<Scalar>::repeats(const State& state, Index first, Index i) {
  const Real* values = raw_at(i).values;
  const double rounding = repeat_tolerance(problem_, epsilon<Real>, values, method_.plan.triplets);
  for (Index j = 0; j < (problem_.general() ? 2 : 1) * curves_; ++j) {
    if (std::abs(values[j] - values[j - method_.values_size()]) > rounding) return false;
  }
  return !is_complex<Scalar> || !problem_.singular() ||
         std::abs(agreement(state, first, i, step_.order[0]).imag()) <=
             still_phase(epsilon<Real>, problem_.rows);
}

// Leaves the state as single steps would have. Only the last few that were not repeats matter.
template <class Scalar>
void Follower<Scalar>::record_run(State& state, Index first, Index end) {
  constexpr Index kPhasesKept = 2;
  History& history = state.history;
  const bool has_phases = is_complex<Scalar> && problem_.singular() && !step_.unrelated;
  Index changes = 0;
  Index recent = end;
  while (recent > first && changes < kStepsKept) changes += repeats(state, first, --recent) ? 0 : 1;
  // The first of those changes is timed from the one before it.
  while (recent > first && repeats(state, first, recent - 1)) --recent;
  if (recent > first) history.advance(piece_->elapsed(recent - 1), false);
  if (!step_.unrelated) {
    history.steady_steps = std::min(
        history.steady_steps + static_cast<double>(recent - first + changes), kSteadySteps);
  }
  for (Index i = recent; i < end; ++i) {
    const bool repeated = changes == 0 || (end - i > changes && repeats(state, first, i));
    const double duration = history.advance(piece_->elapsed(i), repeated);
    if (repeated) continue;
    const Real* values = raw_at(i).values;
    for (Index j = 0; j < curves_; ++j) {
      Curve& curve = history.curves[j];
      const Complex value = value_of(problem_, values, step_.curves[j].source);
      const Complex before =
          value_of(problem_, values - method_.values_size(), step_.curves[j].source);
      curve.note_move(value - before, duration);
      if (has_phases && changes <= kPhasesKept && !curve.null() &&
          std::min(value.real(), before.real()) > kOnZero * std::max(value.real(), before.real())) {
        curve.phase.record(agreement(state, first, i, j), duration);
      }
    }
    --changes;
  }
  for (Index i = std::max(first, end - kStepsKept); i < end; ++i) {
    history.overlap = piece_->raw.overlap[i];
    history.turns.push(step_.unrelated ? 0 : 1 - abs2(history.overlap));
  }
  if (problem_.detects_unrelated() && !step_.unrelated) {
    const Index phase = static_cast<Index>(history.position) % kStrengthSpacing;
    for (Index i = first + kStrengthSpacing - 1 - phase; i < end; i += kStrengthSpacing) {
      history.strength.add(geometry_->strength(values_at(i)));
    }
  }
  const auto steps = static_cast<double>(end - first);
  history.position += steps;
  if (event_pending_) history.age_anchors(steps);

  const auto last = raw_at(end - 1);
  geometry_->locate(read(end - 1, false), step_);
  Frame<Field>& frame = state.frame;
  for (Index j = 0; j < curves_; ++j) {
    Curve& curve = history.curves[j];
    CurveStep& now = step_.curves[j];
    now.phase = curve.phase;
    static_cast<Position&>(curve) = now;
    curve.mean = now.value;
    if (step_.unrelated) curve.doubt = kStepsKept;
    curve.note_tie(now, steps);
    for (Index i = first; has_phases && now.null() && i < end; ++i) {
      curve.phase.time_at_zero += piece_->elapsed(i);
    }
    const Field factor = part_in<Field>(now.factor);
    const Index m = frame.left.rows();
    const Index n = problem_.columns;
    copy_times(last.left + now.source * m, factor, m, frame.left.data() + j * m);
    copy_times(last.right + now.source * n, factor, n, &frame.right(0, j));
  }
  if (problem_.general()) frame.basis = frame.right;
}

#define TVSVD_INSTANTIATE(Scalar) template Index Follower<Scalar>::follow_run(State&, Index);
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
