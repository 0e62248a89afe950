// Turns raw factors into the caller's smooth ones. Only unlinked steps need the Aligner, in order.
// The linked run after each takes one permutation and one set of phases, and can wait.
#pragma once

#include "svd/aligner.hpp"
#include "svd/factors.hpp"

namespace tvsvd::svd {

// All that one stream carries from a sample to the next.
template <class Field>
struct Stream {
  explicit Stream(const Problem& problem)
      : branches(problem),
        complement(Matrix<Field>::Zero(problem.rows, problem.left_columns() - problem.rank)),
        sorted_phases(problem.rank, Field(1)) {}

  Branches<Field> branches;
  Matrix<Field> complement;          // The extra left vectors of full_matrices.
  std::vector<Field> sorted_phases;  // Aligns each place of the sorted form with its own past.
  bool complement_is_near = false;   // Whether the next complement should continue this one.
  bool started = false;
};

// Consecutive samples of one stream. The first is unlinked.
template <class Scalar>
struct Piece {
  Index stream;
  Index first;
  Index count;
  RawFactors<Scalar> raw;  // The vectors may lie in the memory of `out`.
  Factors<Scalar> out;
  const double* times;  // Of these samples; null for even steps.
  double first_elapsed;

  double elapsed(Index i) const {
    if (times == nullptr || i == 0) return first_elapsed;
    return std::abs(times[i] - times[i - 1]);
  }
};

template <class Scalar>
class Follower {
 public:
  using Real = RealOf<Scalar>;
  using Field = DoubleOf<Scalar>;

  Follower(const Problem& problem, Index triplets, bool use_blas);

  // Continues from the caller's factors. `complete` says whether they hold a complement.
  void resume(Stream<Field>& stream, const Factors<const Scalar>& earlier, bool complete);
  void follow(Stream<Field>& stream, const Piece<Scalar>& piece, Report& report);
  // Writes the runs that follow() has put off.
  void finish_runs();

 private:
  // One column of the output: a column of the source, times these.
  struct Column {
    Index source;
    Scalar left;
    Scalar right;
    Real value;
  };
  struct Run {
    RawFactors<Scalar> raw;
    Factors<Scalar> out;
    Index count;
  };

  typename Aligner<Field>::Sample read(const Piece<Scalar>& piece, Index i);
  bool start(Stream<Field>& stream, const Piece<Scalar>& piece);
  Index least_degenerate(const Piece<Scalar>& piece);
  void step(Stream<Field>& stream, const Piece<Scalar>& piece, Index i, Report& report);
  void align_places(Stream<Field>& stream) const;
  Column column(const Stream<Field>& stream, Index c) const;
  void write(Stream<Field>& stream, const Factors<Scalar>& out);
  void write_complement(Stream<Field>& stream, const Field* left, const Factors<Scalar>& out);
  void glide(Stream<Field>& stream, const Piece<Scalar>& piece, Index first, Index end);
  void write_run(const Run& run, const Column* columns);

  Problem problem_;
  Index triplets_;
  Aligner<Field> aligner_;
  Spectrum spectrum_;
  Branches<Field> spare_;
  std::vector<Field> widened_vectors_;
  std::vector<double> widened_values_;
  std::vector<Run> runs_;
  std::vector<Column> run_columns_;
  std::vector<Scalar> staged_;
};

}  // namespace tvsvd::svd
