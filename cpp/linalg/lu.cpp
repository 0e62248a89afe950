#include "linalg/lu.hpp"

#include <algorithm>

#include "core/lapack.hpp"
#include "linalg/eigen_limits.hpp"

namespace tvsvd::linalg {
namespace {

Permutation lapack_lu(dense::Real& a) {
  const Index n = a.rows();
  Eigen::Transpositions<Eigen::Dynamic> swaps(n);
  int info = 0;
  lapack::call<double>("getrf", n, n, a.data(), n, swaps.indices().data(), &info);
  for (Index i = 0; i < n; ++i) --swaps[i];
  return Permutation(swaps);
}

void blas_divide_by_factors(dense::Real& b, const dense::Real& lu) {
  const Index m = b.rows(), n = b.cols();
  lapack::call<double>("trsm", 'R', 'U', 'N', 'N', m, n, 1.0, lu.data(), n, b.data(), m);
  lapack::call<double>("trsm", 'R', 'L', 'N', 'U', m, n, 1.0, lu.data(), n, b.data(), m);
}

}  // namespace

dense::Real divide(dense::Real b, dense::Real a) {
  const Index n = a.rows();
  const Permutation p = n <= eigen_limit::kLu ? eigen_lu(a) : lapack_lu(a);
  if (n <= eigen_limit::kTriangularSolve) {
    eigen_divide_by_factors(b, a);
  } else {
    blas_divide_by_factors(b, a);
  }
  a.resize(b.rows(), n);
  for (Index j = 0; j < n; ++j) std::copy_n(&b(0, p.indices()(j)), b.rows(), &a(0, j));  // b P
  return a;
}

}  // namespace tvsvd::linalg
