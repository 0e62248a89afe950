// The step that replaces the formula's where the vectors turn too fast for it: the SVD of the
// extrapolated matrix. It is still a prediction.
#pragma once

#include <vector>

#include "linalg/lapack_svd.hpp"
#include "tracking/algebra/assignment.hpp"
#include "zeroing/point.hpp"

namespace tvsvd::zeroing {

template <class Scalar>
class Restart {
 public:
  explicit Restart(Shape<Scalar> shape);

  // Writes the state after `point`, with the order, signs and phases nearest to the point's.
  // `newest` is its sample, which has `earlier` samples before it. Returns the largest change in an
  // entry of U or V.
  double advance(const Point<Scalar>& point, const Scalar* newest, Index earlier, double h,
                 double* state);

 private:
  // One side's vectors: as LAPACK gives them, their overlaps with the point's, and once aligned.
  struct Side {
    explicit Side(Index size) : raw(size, size), overlap(size, size), aligned(size, size) {}
    Matrix<Scalar> raw, overlap, aligned;
  };
  using Places = std::vector<Index>;

  double extrapolate(const Point<Scalar>& point, const Scalar* newest, Index earlier, double h);
  void decompose(const Point<Scalar>& point);
  void find_clusters(double resolution);
  const Index* match();
  void align_cluster(Index first, const Places& places);
  void align_null_space(Side& side, Index first, Places places);
  void make_unitary(Matrix<Scalar>& block);
  void rotate(Side& side, Index first, const Matrix<Scalar>& rotation, const Places& places);

  Shape<Scalar> shape_;
  Matrix<Scalar> next_, scratch_;  // the extrapolated C, in the point's unit
  Side left_, right_;
  Places cluster_of_;  // for each value, the first of those that it cannot be told from
  Index rank_ = 0;
  linalg::LapackSvd<Scalar> svd_, block_svd_;
  tracking::Assignment assignment_;
};

}  // namespace tvsvd::zeroing
