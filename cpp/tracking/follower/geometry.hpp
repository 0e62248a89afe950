// What is special to a problem in following it: which values form clusters, how well two vectors
// agree, and how a basis is carried. A geometry measures, and leaves every verdict to `judge`.
#pragma once

#include <functional>

#include "core/matrix.hpp"
#include "tracking/follower/history.hpp"
#include "tracking/noise/noise.hpp"

namespace tvsvd::tracking {

// Raw factors in double precision.
template <class Field>
struct RawSample {
  const Field* left;
  const double* values;
  const Field* right;
  Noise noise;
  double tie_level =
      0;  // Values this close count as equal, whatever the rounding and the noise are.
  // Gives the sample itself, packed column by column. Few steps need it.
  const std::function<const Field*()>* matrix = nullptr;
};

// The vectors of the curves at one sample. Curve j of the analytic SVD has the value sign value and
// the left vector sign left[j].
template <class Field>
struct Frame {
  explicit Frame(const Problem& problem)
      : left(Matrix<Field>::Zero(problem.left_length(), problem.curves())),
        right(Matrix<Field>::Zero(problem.columns, problem.curves())),
        basis(Matrix<Field>::Zero(problem.general() ? problem.columns : 0, problem.curves())),
        weights(basis.rows(), 1.0) {}

  void swap(Frame& other) noexcept {
    left.swap(other.left);
    right.swap(other.right);
    basis.swap(other.basis);
    weights.swap(other.weights);
  }

  Matrix<Field> left;
  Matrix<Field> right;
  // For a general matrix, what the next sample is matched with: left* basis = I. It is `right`,
  // except in a cluster whose eigenvectors are ruled by noise.
  Matrix<Field> basis;
  // For a general matrix, those of the inner product by which angles are judged. They come from the
  // first sample, and undo the units of the states.
  std::vector<double> weights;
};

template <class Field>
class Geometry {
 public:
  using Sample = RawSample<Field>;

  virtual ~Geometry() = default;

  // The number of clusters among a sample's values.
  virtual Index count_clusters(const Sample& sample) = 0;
  // The size of some raw values, and the most that noise alone would give them.
  virtual double strength(const double* values) const = 0;
  virtual double strength_of_noise(const Sample& sample) const = 0;

  // Makes the raw columns the curves, with a basis for each tie that depends only on its span.
  virtual void start(const Sample& sample, Step& step, Frame<Field>& next) = 0;
  // The same from the caller's values and vectors, which fill the first `rank` curves.
  virtual void adopt(Step& step, Frame<Field>& next) = 0;
  // Puts step.order in the order of a first sample, if it is not.
  virtual void order_first(Step& /*step*/) const {}
  // Matches the curves with a sample, carries their bases, and measures how far they moved.
  virtual void step(const History& history, const Frame<Field>& before, const Sample& sample,
                    Step& step, Frame<Field>& next) = 0;
  // May change the signs of a first sample, or of one that some curve did not follow into.
  virtual void correct_signs(History& /*history*/, const Frame<Field>& /*frame*/,
                             bool /*afresh*/) const {}

  // Whether a linked step from the raw values `before` brings no value near another, and has no
  // event. Gaps that faint noise could have made count only if the vectors have `turned`. Without
  // `before` the step is a carried one, and the question is whether its ties are still true ones.
  virtual bool uneventful(const double* before, const Sample& sample, bool turned) = 0;
  // Gives the curves their positions at a linked sample, from their sources.
  virtual void locate(const Sample& sample, Step& step) = 0;
};

}  // namespace tvsvd::tracking
