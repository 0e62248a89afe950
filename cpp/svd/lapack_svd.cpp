#include "svd/lapack_svd.hpp"

#include "core/errors.hpp"
#include "core/lapack.hpp"

namespace tvsvd::svd {

template <class Scalar>
int LapackSvd<Scalar>::run(bool divide_and_conquer, Index work_size) {
  const Index m = a_.rows();
  const Index n = a_.cols();
  int info = 0;
  const auto call = [&](auto... real_work) {
    if (divide_and_conquer) {
      lapack::call<Scalar>("gesdd", 'S', m, n, a_.data(), m, values_.data(), left_.data(), m,
                           right_adjoint_.data(), n, work_.data(), work_size, real_work...,
                           integer_work_.data(), &info);
    } else {
      lapack::call<Scalar>("gesvd", 'S', 'S', m, n, a_.data(), m, values_.data(), left_.data(), m,
                           right_adjoint_.data(), n, work_.data(), work_size, real_work..., &info);
    }
  };
  if constexpr (is_complex<Scalar>) {
    call(real_work_.data());
  } else {
    call();
  }
  return info;
}

template <class Scalar>
void LapackSvd<Scalar>::decompose(const ConstMatrixRef<Scalar>& stored, Op op) {
  const Index m = op == Op::kNone ? stored.rows() : stored.cols();
  const Index n = op == Op::kNone ? stored.cols() : stored.rows();
  a_.resize(m, n);
  left_.resize(m, n);
  values_.resize(n);
  right_adjoint_.resize(n, n);
  integer_work_.resize(8 * n);
  // The larger of the bounds that different LAPACK releases document.
  if (is_complex<Scalar>) real_work_.resize(n * std::max(5 * n + 7, 2 * m + 2 * n + 1));
  if (work_.size() == 0) work_.resize(1);

  // gesdd is quicker, and gesvd converges in the rare cases where it does not.
  for (const bool divide_and_conquer : {true, false}) {
    if (op == Op::kNone) {
      a_ = stored;
    } else if (op == Op::kTranspose) {
      a_ = stored.transpose();
    } else {
      a_ = stored.adjoint();
    }
    if (run(divide_and_conquer, -1) != 0) continue;
    // In single precision the answer to the query may have been rounded down.
    const auto size = static_cast<Index>(std::real(work_[0]) * (1 + 2.0 * epsilon<Real>)) + 1;
    if (work_.size() < size) work_.resize(size);
    if (run(divide_and_conquer, size) == 0) return;
  }
  throw NumericalError("LAPACK's SVD did not converge; please report this input");
}

template <class Scalar>
void LapackSvd<Scalar>::decompose(const ScaledSample<Scalar>& sample, Index triplets,
                                  const RawFactors<Scalar>& raw) {
  decompose(sample.stored(), sample.op());
  std::copy_n(left_.data(), sample.rows() * triplets, raw.left);
  std::copy_n(values_.data(), triplets, raw.values);
  Eigen::Map<Matrix<Scalar>>(raw.right, sample.columns(), triplets) =
      right_adjoint_.topRows(triplets).adjoint();
}

#define TVSVD_INSTANTIATE(Scalar) template class LapackSvd<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
