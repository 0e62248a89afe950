// The thin SVD of one matrix by LAPACK, with its workspace kept between calls.
#pragma once

#include <vector>

#include "svd/scaled_sample.hpp"

namespace tvsvd::svd {

template <class Scalar>
class LapackSvd {
 public:
  using Real = RealOf<Scalar>;

  // The largest `triplets` of the sample.
  void decompose(const ScaledSample<Scalar>& sample, Index triplets, const RawFactors<Scalar>& raw);

  // op(stored) = left() diag(values()) right_adjoint(); it is not wide.
  void decompose(const ConstMatrixRef<Scalar>& stored, Op op);
  const Matrix<Scalar>& left() const { return left_; }
  const Vector<Real>& values() const { return values_; }
  const Matrix<Scalar>& right_adjoint() const { return right_adjoint_; }

 private:
  int run(bool divide_and_conquer, Index work_size);

  Matrix<Scalar> a_;
  Matrix<Scalar> left_;
  Vector<Real> values_;
  Matrix<Scalar> right_adjoint_;
  Vector<Scalar> work_;
  Vector<Real> real_work_;
  std::vector<int> integer_work_;
};

}  // namespace tvsvd::svd
