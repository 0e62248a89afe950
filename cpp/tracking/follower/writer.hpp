// Writes followed vectors and values into the caller's arrays.
#pragma once

#include "core/vectors.hpp"
#include "tracking/decomposer.hpp"
#include "tracking/follower/geometry.hpp"

namespace tvsvd::tracking {

// One column of the result: a column of the source, times these.
template <class Scalar>
struct Column {
  Index source;
  Scalar left;
  Scalar right;
  RealOf<Scalar> value;
};

template <class Scalar>
class Writer {
 public:
  using Real = RealOf<Scalar>;
  using Field = DoubleOf<Scalar>;

  Writer(const Problem& problem, const Plan& plan)
      : problem_(problem), triplets_(plan.triplets), raw_reals_(triplets_ * plan.reals_per_value) {}

  // One sample, whose columns come from the curves.
  void write(const std::vector<Curve>& curves, const Frame<Field>& frame,
             const Column<Scalar>* columns, const Factors<Scalar>& out) const;
  // The left vectors beyond the rank.
  void write_complement(const Matrix<Field>& complement, const Factors<Scalar>& out) const;
  // Linked samples, whose columns come from the raw factors. They wait for write_runs().
  void add_run(const RawFactors<Scalar>& raw, const Factors<Scalar>& out, Index count,
               const std::vector<Column<Scalar>>& columns) {
    runs_.push_back({raw, out, count});
    columns_.insert(columns_.end(), columns.begin(), columns.end());
  }
  void write_runs();

 private:
  struct Run {
    RawFactors<Scalar> raw;
    Factors<Scalar> out;
    Index count;
  };

  void write_run(const Run& run, const Column<Scalar>* columns);
  void write_overlaps(const Run& run, const Column<Scalar>* columns) const;

  Problem problem_;
  Index triplets_;
  Index raw_reals_;  // In the values of one sample.
  std::vector<Run> runs_;
  std::vector<Column<Scalar>> columns_;
  std::vector<Scalar> staged_;
};

}  // namespace tvsvd::tracking
