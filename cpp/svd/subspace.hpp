// The largest few triplets by subspace iteration, at O(mnk) an iteration. Random columns ride
// beside the warm ones, so that a direction orthogonal to all of those is still found.
#pragma once

#include "svd/lapack_svd.hpp"
#include "svd/options.hpp"

namespace tvsvd::svd {

constexpr Index subspace_block(Index rank) { return rank + 3 + rank / 8; }

template <class Scalar>
class Subspace {
 public:
  using Real = RealOf<Scalar>;

  explicit Subspace(const Problem& problem);

  // Starts from raw.right if `guessed`. Gives up as soon as LAPACK looks cheaper.
  bool refine(const ScaledSample<Scalar>& sample, bool guessed, const RawFactors<Scalar>& raw);

 private:
  void orthonormalise_image();
  void extract(const ScaledSample<Scalar>& sample);

  Index rank_;
  Matrix<Scalar> probes_;
  Matrix<Scalar> right_;
  Matrix<Scalar> left_;
  Matrix<Scalar> image_;
  Matrix<Scalar> projection_;
  Vector<Scalar> reflectors_;
  Vector<Scalar> work_;
  LapackSvd<Scalar> small_;
};

}  // namespace tvsvd::svd
