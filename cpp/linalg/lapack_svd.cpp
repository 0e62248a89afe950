#include "linalg/lapack_svd.hpp"

#include <algorithm>

#include "core/errors.hpp"
#include "core/lapack.hpp"
#include "linalg/transpose.hpp"

namespace tvsvd::linalg {

template <class Scalar>
int LapackSvd<Scalar>::run(SvdJob job, bool divide_and_conquer, Index work_size) {
  const Index m = a_.rows();
  const Index n = a_.cols();
  const auto letter = static_cast<char>(job);
  int info = 0;
  const auto call = [&](auto... real_work) {
    if (divide_and_conquer) {
      lapack::call<Scalar>("gesdd", letter, m, n, a_.data(), m, values_.data(), left_.data(), m,
                           right_adjoint_.data(), n, work_.data(), work_size, real_work...,
                           integer_work_.data(), &info);
    } else {
      lapack::call<Scalar>("gesvd", letter, letter, m, n, a_.data(), m, values_.data(),
                           left_.data(), m, right_adjoint_.data(), n, work_.data(), work_size,
                           real_work..., &info);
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
void LapackSvd<Scalar>::decompose(const ConstMatrixRef<Scalar>& stored, Op op, SvdJob job) {
  const Index m = op == Op::kNone ? stored.rows() : stored.cols();
  const Index n = op == Op::kNone ? stored.cols() : stored.rows();
  a_.resize(m, n);
  const bool vectors = job != SvdJob::kValues;
  left_.resize(m, job == SvdJob::kFull ? m : vectors ? n : 0);
  values_.resize(n);
  right_adjoint_.resize(n, vectors ? n : 0);
  integer_work_.resize(8 * n);
  // The larger of the bounds that different LAPACK releases document.
  if (is_complex<Scalar>)
    real_work_.resize(n * (vectors ? std::max(5 * n + 7, 2 * m + 2 * n + 1) : 7));
  if (work_.size() == 0) work_.resize(1);

  // gesdd is quicker, and gesvd converges in the rare cases where it does not.
  for (const bool divide_and_conquer : {true, false}) {
    const Index stride = stored.outerStride();
    if (op == Op::kNone) {
      for (Index j = 0; j < n; ++j) std::copy_n(stored.data() + j * stride, m, a_.data() + j * m);
    } else {
      transpose(stored.data(), n, m, stride, a_.data(), op == Op::kAdjoint);
    }
    if (run(job, divide_and_conquer, -1) != 0) continue;
    // In single precision the answer to the query may have been rounded down.
    const auto size = static_cast<Index>(std::real(work_[0]) * (1 + 2.0 * epsilon<Real>)) + 1;
    if (work_.size() < size) work_.resize(size);
    if (run(job, divide_and_conquer, size) == 0) return;
  }
  throw NumericalError("LAPACK's SVD did not converge; please report this input");
}

#define TVSVD_INSTANTIATE(Scalar) template class LapackSvd<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::linalg
