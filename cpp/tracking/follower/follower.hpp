// The second stage of every path, which turns raw factors into smooth ones. A step goes through the
// geometry and `judge`, unless it is plain. A run of plain steps takes one permutation and one set
// of phases, and its vectors are written later, on any thread.
#pragma once

#include <functional>
#include <memory>

#include "tracking/algebra/basis.hpp"
#include "tracking/follower/events.hpp"
#include "tracking/follower/geometry.hpp"
#include "tracking/follower/judge.hpp"
#include "tracking/follower/raw_values.hpp"
#include "tracking/follower/writer.hpp"

namespace tvsvd::tracking {

// All that the drivers need to know of a decomposition.
template <class Scalar>
struct Decomposition {
  Problem problem;
  Plan plan;
  std::function<std::unique_ptr<Decomposer<Scalar>>()> make_decomposer;
  std::function<std::unique_ptr<Geometry<DoubleOf<Scalar>>>()> make_geometry;

  Index left_size() const { return problem.left_length() * plan.triplets; }
  Index right_size() const { return problem.columns * plan.triplets; }
  Index values_size() const { return plan.triplets * plan.reals_per_value; }
  RawFactors<Scalar> after(const RawFactors<Scalar>& raw, Index samples) const {
    return raw.after(samples, problem.left_length(), problem.columns, plan.triplets,
                     plan.reals_per_value);
  }
  // The samples that settle the basis of a degenerate first one.
  Index look_ahead() const {
    const Index bytes = (problem.rows + problem.columns) * problem.columns * Index{sizeof(Scalar)};
    return std::clamp<Index>(kLookAheadBytes / bytes, 2, kLookAhead);
  }
};

// All that is carried from one sample of a stream to the next.
template <class Field>
struct StreamState {
  explicit StreamState(const Problem& problem)
      : history(problem.curves()),
        frame(problem),
        shown(problem.rank),
        sorted_phases(problem.rank, Field(1)),
        complement(Matrix<Field>::Zero(problem.rows, problem.left_columns() - problem.rank)) {
    std::iota(shown.begin(), shown.end(), 0);
  }

  void transfer(Archive& archive) {
    archive.integer("started", started);
    archive.array("left", frame.left);
    archive.array("right", frame.right);
    archive.array("basis", frame.basis);
    archive.selection("shown", shown, history.size());
    history.transfer(archive);
    archive.array("sorted_phases", sorted_phases);
    archive.array("weights", frame.weights);
    archive.array("complement", complement);
    archive.integer("complement_is_near", complement_is_near);
  }

  bool started = false;
  History history;
  Frame<Field> frame;
  std::vector<Index> shown;          // The curve in each column of the result.
  std::vector<Field> sorted_phases;  // Aligns each column of the sorted form with its own past.
  Matrix<Field> complement;          // The extra left vectors of full_matrices.
  bool complement_is_near = false;   // Whether the next complement should continue this one.
};

// Consecutive samples of one stream. The first is unlinked.
template <class Scalar>
struct Piece {
  Index stream;
  Index first;
  Index count;
  RawFactors<Scalar> raw;  // The vectors may lie in the memory of `out`.
  Factors<Scalar> out;
  const double* times;  // Of these samples; null for steps of 1.
  double first_elapsed;
  const Scalar* samples;
  Index sample_stride;
  Layout layout;
  const RealOf<Scalar>* levels;  // Of noise; null for none.
  const NoiseRecord* record;     // Its samples are numbered as `first` is.

  double elapsed(Index i) const {
    if (i == 0) return first_elapsed;
    return times == nullptr ? 1 : std::abs(times[i] - times[i - 1]);
  }
  bool noisy(Index i) const { return levels != nullptr && levels[i] > 0; }
  Noise noise(Index i) const {
    return noisy(i) ? Noise{levels[i], record->at(first + i)} : Noise{};
  }
  bool suspect(Index i) const {
    return record != nullptr && !record->suspects.empty() && record->suspects[first + i] != 0;
  }
};

// One thread's follower, which may serve many streams.
template <class Scalar>
class Follower {
 public:
  using Real = RealOf<Scalar>;
  using Field = DoubleOf<Scalar>;
  using State = StreamState<Field>;

  // `method` must outlive the follower.
  explicit Follower(const Decomposition<Scalar>& method);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;

  // Starts from one sample of the caller's factors. `complete` says whether U is square.
  void resume(State& state, const Factors<const Scalar>& earlier, bool complete);
  // Starts afresh if the state has not started. That piece holds the whole look-ahead.
  void follow(State& state, const Piece<Scalar>& piece, Report& report);
  // Writes what follow() has put off, since it needs no state and so no order among threads.
  void finish() { writer_.write_runs(); }

 private:
  // follower.cpp
  RawFactors<Scalar> raw_at(Index i) const { return method_.after(piece_->raw, i); }
  const double* values_at(Index i, int buffer = 0);
  RawSample<Field> read(Index i, bool with_vectors = true);
  Index place_of(Index column) const;
  void begin(State& state);
  void start(State& state);
  Index least_degenerate();
  void make_first(State& state);
  bool sinks_in_noise(Strength& strength, const RawSample<Field>& sample, double position);
  double vanishing_level(const History& history, const RawSample<Field>& sample,
                         double elapsed) const;
  bool strays(const RawSample<Field>& sample);
  void measure(const State& state, Index i, double elapsed);
  bool step(State& state, Index i, Report& report);
  void choose_shown(const State& state);
  void commit(State& state, Index i, Report& report);
  void align_sorted(State& state, Index column) const;
  void choose_columns(const State& state);
  void write(State& state, Index i, double overlap);
  void write_complement(State& state, const Field* earlier, const Field* left, Index i);

  // runs.cpp
  bool is_plain(State& state, Index i, bool carried);
  Index follow_run(State& state, Index first);
  void rotate_run(const State& state, Index first, Index end);
  void write_run(State& state, Index first, Index end);
  bool repeats(const State& state, Index first, Index i);
  Complex agreement(const State& state, Index first, Index i, Index curve) const;
  void record_run(State& state, Index first, Index end);

  const Decomposition<Scalar>& method_;
  const Problem& problem_;
  Index curves_;
  std::unique_ptr<Geometry<Field>> geometry_;
  BasisTools<Field> tools_;
  Writer<Scalar> writer_;
  const Piece<Scalar>* piece_ = nullptr;
  // The last step that was judged.
  Step step_;
  Verdict verdict_;
  Frame<Field> spare_;
  std::vector<Index> shown_;
  bool event_pending_ = false;
  // Scratch.
  std::vector<Column<Scalar>> columns_;
  std::vector<Event> events_;
  std::vector<Field> widened_vectors_;
  std::vector<double> widened_values_[2];
  std::vector<Field> earlier_left_;
  std::vector<Field> matrix_;
  Index last_read_ = 0;
  std::function<const Field*()> read_matrix_;
};

}  // namespace tvsvd::tracking
