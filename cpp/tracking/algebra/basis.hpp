// Orthonormal bases for the subspaces in which a decomposition is free: clusters and null spaces.
#pragma once

#include "core/product.hpp"
#include "tracking/lane_kernels.hpp"

namespace tvsvd::tracking {

// The first entry that is nearly the largest. Taking the largest itself would let rounding decide
// between the equal entries that symmetric problems have.
template <class Square>
Index pivot_of(Index count, Square square) {
  constexpr double kNearly = 0.382;  // No simple fraction.
  double largest = 0;
  for (Index i = 0; i < count; ++i) largest = std::max(largest, square(i));
  Index pivot = 0;
  while (pivot + 1 < count && square(pivot) < kNearly * largest) ++pivot;
  return pivot;
}

template <class Field>
class BasisTools {
 public:
  explicit BasisTools(bool use_blas) : use_blas_(use_blas) {}

  // c = alpha op(a) b + beta c, where op is none or the adjoint, for any column-major views. Small
  // problems stay off BLAS, and so never import SciPy.
  template <class A, class B, class C>
  void product(const A& a, Op op, const B& b, C&& c, double alpha = 1, double beta = 0) {
    run({a.data(), a.outerStride(), op == Op::kAdjoint, b.data(), b.outerStride(),
         const_cast<Field*>(c.data()), c.outerStride(), c.rows(), c.cols(), b.rows(), alpha, beta,
         nullptr});
  }

  // Replaces `moving`, whose norm is at most about 1, by the nearest orthonormal columns that are
  // orthogonal to `fixed` (orthogonal Procrustes). Where none are near, takes any.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is a view, and is written through.
  void transport(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> moving);

  // The same for columns that are orthonormal already, to `tolerance`. When they far outnumber
  // `fixed`, it costs O(m^2 k) rather than O(m^3). Rounding errors gather slowly, so only some
  // steps need be `checked`. `earlier`, unless null, holds the columns that `moving` completes.
  void transport_complement(const Field* earlier, const ConstMatrixRef<Field>& fixed,
                            MatrixRef<Field> moving, double tolerance, bool checked);

  // The same as transport() for the complement of `earlier`, at O(m^2 k) however far that lies from
  // `fixed`.
  void transport_from(const ConstMatrixRef<Field>& earlier, const ConstMatrixRef<Field>& fixed,
                      MatrixRef<Field> moving, double tolerance);

  // Any orthonormal basis for what is orthogonal to `fixed`, at O(m^2 k).
  void fresh_complement(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> complement);

  // Gram-Schmidt against `fixed`. A column that vanishes gives way to a unit vector, chosen by a
  // rule that depends only on the subspace spanned so far.
  void complete(const ConstMatrixRef<Field>& fixed, MatrixRef<Field> columns);

  // A basis for the span of `columns` that depends only on that span, as coefficients.
  void canonical(const ConstMatrixRef<Field>& columns, MatrixRef<Field> coefficients);

  // Memory for the caller, which lasts until the next call of any method but product().
  Eigen::Map<Matrix<Field>> spare(Index rows, Index columns) { return scratch(0, rows, columns); }

 private:
  Index pivot() const {
    return pivot_of(squares_.size(), [this](Index i) { return squares_[i]; });
  }
  void run(SmallProduct<Field> product);
  bool transport_by_series(const Field* earlier, const ConstMatrixRef<Field>& fixed,
                           MatrixRef<Field>& moving);
  double estimate_defect(const ConstMatrixRef<Field>& columns);
  void project_out(const ConstMatrixRef<Field>& fixed, const MatrixRef<Field>& moving);
  Eigen::Map<Matrix<Field>> scratch(int which, Index rows, Index columns);

  bool use_blas_;
  Vector<Field> scratch_[8];
  Vector<double> squares_;
};

}  // namespace tvsvd::tracking
