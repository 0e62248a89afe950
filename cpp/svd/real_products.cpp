#include "svd/real_products.hpp"

#include "core/lapack.hpp"

namespace tvsvd::svd {
namespace {

// Writes the planes re, im and re + im one after another, or the one plane of a real matrix.
template <class Scalar, class Real>
void split(const Scalar* x, Index count, Real* __restrict planes) {
  const auto* __restrict parts = reinterpret_cast<const RealOf<Scalar>*>(x);
  for (Index i = 0; i < count; ++i) {
    if constexpr (is_complex<Scalar>) {
      const auto re = static_cast<Real>(parts[2 * i]);
      const auto im = static_cast<Real>(parts[2 * i + 1]);
      planes[i] = re;
      planes[count + i] = im;
      planes[2 * count + i] = re + im;
    } else {
      planes[i] = static_cast<Real>(parts[i]);
    }
  }
}

// Undoes split for the plane-by-plane products, and stores or adds the result.
template <bool kAdd, class Scalar, class Real>
void join(const Real* __restrict planes, Index count, Scalar* x) {
  auto* __restrict parts = reinterpret_cast<RealOf<Scalar>*>(x);
  const auto put = [parts](Index i, Real value) { parts[i] = kAdd ? parts[i] + value : value; };
  for (Index i = 0; i < count; ++i) {
    if constexpr (is_complex<Scalar>) {
      put(2 * i, planes[i] - planes[count + i]);
      put(2 * i + 1, planes[2 * count + i] - planes[i] - planes[count + i]);
    } else {
      put(i, planes[i]);
    }
  }
}

// The m x n product op(x) y of each pair of planes.
template <class Real>
void multiply_planes(Index planes, const Real* x, Op op, const Real* y, Index m, Index n,
                     Real* out) {
  for (Index p = 0; p < planes; ++p) {
    lapack::call<Real>("gemm", static_cast<char>(op), 'N', m, n, n, Real(1), x + p * m * n,
                       op == Op::kNone ? m : n, y + p * n * n, n, Real(0), out + p * m * n, m);
  }
}

template <class Real>
void upper_gram(const Real* x, Index m, Index n, Real* out) {
  lapack::call<Real>("syrk", 'U', 'T', n, m, Real(1), x, m, Real(0), out, n);
}

template <class Scalar>
constexpr Index kPlanes = is_complex<Scalar> ? 3 : 1;

}  // namespace

template <class Scalar>
RealProducts<Scalar>::RealProducts(Index rows, Index columns)
    : rows_(rows),
      columns_(columns),
      scratch_(is_complex<Scalar> ? 3 * (2 * rows + columns) * columns : 0),
      single_scratch_(kPlanes<Scalar> * (2 * rows + columns) * columns) {}

template <class Scalar>
void RealProducts<Scalar>::image(const Eigen::Map<const Matrix<Scalar>>& a, Op op, const Map& v,
                                 Map& out) {
  if constexpr (is_complex<Scalar>) {
    Real* left = scratch_.data();
    Real* right = left + 3 * a.size();
    Real* products = right + 3 * v.size();
    split(a.data(), a.size(), left);
    split(v.data(), v.size(), right);
    multiply_planes(3, left, op, right, rows_, columns_, products);
    join<false>(products, out.size(), out.data());
  } else {
    multiply_planes(1, a.data(), op, v.data(), rows_, columns_, out.data());
  }
}

// With P = Re(x)' Im(x) and z = Re x + Im x, x* x = z' z - P - P' + i (P - P').
template <class Scalar>
void RealProducts<Scalar>::gram(const Map& x, Matrix<Scalar>& out) {
  const Index m = x.rows();
  const Index n = columns_;
  if constexpr (is_complex<Scalar>) {
    Real* planes = scratch_.data();
    Real* mixed = planes + 3 * m * n;
    Real* sums = mixed + n * n;
    split(x.data(), m * n, planes);
    lapack::call<Real>("gemm", 'T', 'N', n, n, m, Real(1), planes, m, planes + m * n, m, Real(0),
                       mixed, n);
    upper_gram(planes + 2 * m * n, m, n, sums);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i <= j; ++i) {
        const Real above = mixed[i + j * n];
        const Real below = mixed[j + i * n];
        out(i, j) = {sums[i + j * n] - above - below, above - below};
      }
    }
  } else {
    upper_gram(x.data(), m, n, out.data());
  }
}

template <class Scalar>
void RealProducts<Scalar>::correct(Map& x, const Matrix<Single>& correction) {
  float* left = single_scratch_.data();
  float* right = left + kPlanes<Scalar> * x.size();
  float* products = right + kPlanes<Scalar> * correction.size();
  split(x.data(), x.size(), left);
  split(correction.data(), correction.size(), right);
  multiply_planes(kPlanes<Scalar>, left, Op::kNone, right, x.rows(), columns_, products);
  join<true>(products, x.size(), x.data());
}

#define TVSVD_INSTANTIATE(Scalar) template class RealProducts<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::svd
