#include "linalg/t_sylvester.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "core/job.hpp"
#include "core/product.hpp"
#include "linalg/dense.hpp"
#include "linalg/qz.hpp"

namespace tvsvd::linalg {
namespace {

template <class Scalar>
constexpr Index kParts = is_complex<Scalar> ? 2 : 1;

template <class Scalar>
double largest(const Matrix<Scalar>& a) {
  return dense::largest(reinterpret_cast<const double*>(a.data()), kParts<Scalar> * a.size());
}

template <class Scalar>
void scale(Matrix<Scalar>& a, int exponent) {
  dense::scale(reinterpret_cast<double*>(a.data()), kParts<Scalar> * a.size(), exponent);
}

template <class Scalar>
double frobenius(const Matrix<Scalar>& a) {
  double sum = 0;
  for (Index i = 0; i < a.size(); ++i) sum += abs2(a.data()[i]);
  return std::sqrt(sum);
}

template <class Scalar>
void transpose(Matrix<Scalar>& a) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < j; ++i) std::swap(a(i, j), a(j, i));
  }
}

template <class Scalar>
void conjugate_all(Matrix<Scalar>& a) {
  for (Index i = 0; i < a.size(); ++i) a.data()[i] = conjugate(a.data()[i]);
}

// The sum of a(k, i) b(k, j) over k >= first.
template <class Scalar>
Scalar tail_dot(const Matrix<Scalar>& a, Index i, const Matrix<Scalar>& b, Index j, Index first) {
  const Index n = a.rows();
  const Scalar *x = a.data() + i * n, *y = b.data() + j * n;
  Scalar even(0), odd(0);
  Index k = first;
  for (; k + 1 < n; k += 2) {
    even += times(x[k], y[k]);
    odd += times(x[k + 1], y[k + 1]);
  }
  return even + odd + (k < n ? times(x[k], y[k]) : Scalar(0));
}

// The unknowns of one pair of blocks, by Gaussian elimination with partial pivoting.
template <class Scalar>
struct SmallSystem {
  static constexpr Index kMost = is_complex<Scalar> ? 2 : 8;

  explicit SmallSystem(Index unknowns) : size(unknowns) {
    for (Index i = 0; i < size; ++i) std::fill_n(a[i], size, Scalar(0));
  }

  // Replaces x by the solution and returns the smallest pivot, stopping if that is zero.
  double solve() {
    double smallest = std::numeric_limits<double>::infinity();
    for (Index k = 0; k < size; ++k) {
      Index pivot = k;
      for (Index i = k + 1; i < size; ++i) {
        if (abs2(a[i][k]) > abs2(a[pivot][k])) pivot = i;
      }
      smallest = std::min(smallest, abs2(a[pivot][k]));
      if (smallest == 0) return 0;
      for (Index j = k; j < size; ++j) std::swap(a[k][j], a[pivot][j]);
      std::swap(x[k], x[pivot]);
      a[k][k] = conjugate(a[k][k]) / abs2(a[k][k]);
      for (Index i = k + 1; i < size; ++i) {
        const Scalar factor = times(a[i][k], a[k][k]);
        for (Index j = k + 1; j < size; ++j) a[i][j] -= times(factor, a[k][j]);
        x[i] -= times(factor, x[k]);
      }
    }
    for (Index k = size - 1; k >= 0; --k) {
      for (Index j = k + 1; j < size; ++j) x[k] -= times(a[k][j], x[j]);
      x[k] = times(x[k], a[k][k]);
    }
    return std::sqrt(smallest);
  }

  Index size;
  Scalar a[kMost][kMost];
  Scalar x[kMost] = {};
};

}  // namespace

template <class Scalar>
TSylvester<Scalar>::TSylvester(Matrix<Scalar> a, Matrix<Scalar> b, bool conjugate)
    : conjugate_(conjugate && is_complex<Scalar>) {
  const Index n = a.rows();
  transpose(b);
  if (conjugate_) conjugate_all(b);
  // QZ sees each matrix at unit scale; the triangular factors then share one scale.
  const int a_exponent = dense::exponent_of(largest(a));
  const int b_exponent = dense::exponent_of(largest(b));
  exponent_ = dense::exponent_of(std::max(largest(a), largest(b)));
  scale(a, -a_exponent);
  scale(b, -b_exponent);
  Qz<Scalar> form = qz(a, b);
  for (Index i = 0; i < n; i += blocks_.back().size) {
    blocks_.push_back({i, i + 1 < n && form.s(i + 1, i) != Scalar(0) ? 2 : 1});
  }
  rt_.swap(form.s), tt_.swap(form.t), q_.swap(form.q), z_.swap(form.z);
  scale(rt_, a_exponent - exponent_);
  scale(tt_, b_exponent - exponent_);
  transpose(rt_);
  transpose(tt_);
  right_ = q_;
  if (!conjugate_) conjugate_all(right_);
  unique_ = probe();
}

// Pivots miss a defective eigenvalue, which rounding moves a long way. The growth of a random
// right-hand side does not: it is about 1/n of the inverse's norm.
template <class Scalar>
bool TSylvester<Scalar>::probe() const {
  const Index n = rt_.rows();
  Matrix<Scalar> w(n, n);
  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): results must repeat.
  auto* parts = reinterpret_cast<double*>(w.data());
  for (Index i = 0; i < kParts<Scalar> * w.size(); ++i) {
    parts[i] = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
  }
  const double before = frobenius(w);
  const double noise = 8 * dense::kEps * (frobenius(rt_) + frobenius(tt_));
  return substitute(w) > noise && frobenius(w) * static_cast<double>(n) * noise < before;
}

template <class Scalar>
Matrix<Scalar> TSylvester<Scalar>::solve(Matrix<Scalar> c) const {
  const int exponent = dense::exponent_of(largest(c));
  scale(c, -exponent);
  Matrix<Scalar> half(c.rows(), c.cols());
  multiply<Scalar>(q_, Op::kAdjoint, c, Op::kNone, half);
  multiply<Scalar>(half, Op::kNone, right_, Op::kNone, c);
  substitute(c);
  multiply<Scalar>(z_, Op::kNone, c, Op::kNone, half);
  multiply<Scalar>(half, Op::kNone, right_, Op::kAdjoint, c);
  scale(c, exponent - exponent_);
  return c;
}

template <class Scalar>
double TSylvester<Scalar>::substitute(Matrix<Scalar>& w) const {
  double smallest = std::numeric_limits<double>::infinity();
  for (auto j = blocks_.rbegin(); j != blocks_.rend(); ++j) {
    if (j->start % 16 < j->size) checkpoint();
    eliminate(*j, *j, w);
    smallest = std::min(smallest, conjugate_ ? solve_pair(*j, *j, w) : solve_diagonal(*j, w));
    for (auto i = j + 1; i != blocks_.rend(); ++i) {
      eliminate(*i, *j, w);
      eliminate(*j, *i, w);
      smallest = std::min(smallest, solve_pair(*i, *j, w));
    }
  }
  return smallest;
}

// Moves the known terms of block (i, j) of r w + w* t* to the right-hand side.
template <class Scalar>
void TSylvester<Scalar>::eliminate(Block i, Block j, Matrix<Scalar>& w) const {
  for (Index q = j.start; q < j.start + j.size; ++q) {
    for (Index p = i.start; p < i.start + i.size; ++p) {
      w(p, q) -=
          tail_dot(rt_, p, w, q, i.start + i.size) + star(tail_dot(tt_, q, w, p, j.start + j.size));
    }
  }
}

// With u = w_ij and v = w_ji*: r_ii u + v t_jj* = e_ij and t_ii u + v r_jj* = e_ji*.
template <class Scalar>
double TSylvester<Scalar>::solve_pair(Block i, Block j, Matrix<Scalar>& w) const {
  const Index half = i.size * j.size;
  SmallSystem<Scalar> system(2 * half);
  for (Index q = 0; q < j.size; ++q) {
    for (Index p = 0; p < i.size; ++p) {
      const Index row = q * i.size + p;
      for (Index k = 0; k < i.size; ++k) {
        system.a[row][q * i.size + k] = rt_(i.start + k, i.start + p);
        system.a[half + row][q * i.size + k] = tt_(i.start + k, i.start + p);
      }
      for (Index k = 0; k < j.size; ++k) {
        system.a[row][half + k * i.size + p] = star(tt_(j.start + k, j.start + q));
        system.a[half + row][half + k * i.size + p] = star(rt_(j.start + k, j.start + q));
      }
      system.x[row] = w(i.start + p, j.start + q);
      system.x[half + row] = star(w(j.start + q, i.start + p));
    }
  }
  const double pivot = system.solve();
  for (Index q = 0; q < j.size; ++q) {
    for (Index p = 0; p < i.size; ++p) {
      const Scalar u = system.x[q * i.size + p], v = star(system.x[half + q * i.size + p]);
      w(i.start + p, j.start + q) = u;
      // On the diagonal both stand for one entry, and only their mean has a small residual.
      w(j.start + q, i.start + p) = i.start == j.start ? (u + v) / 2.0 : v;
    }
  }
  return pivot;
}

// r_jj w + w^T t_jj^T = e. As a pair this would be singular at the eigenvalue 1, which is allowed.
template <class Scalar>
double TSylvester<Scalar>::solve_diagonal(Block j, Matrix<Scalar>& w) const {
  const Index size = j.size, start = j.start;
  SmallSystem<Scalar> system(size * size);
  for (Index q = 0; q < size; ++q) {
    for (Index p = 0; p < size; ++p) {
      for (Index k = 0; k < size; ++k) {
        system.a[q * size + p][q * size + k] += rt_(start + k, start + p);
        system.a[q * size + p][p * size + k] += tt_(start + k, start + q);
      }
      system.x[q * size + p] = w(start + p, start + q);
    }
  }
  const double pivot = system.solve();
  for (Index k = 0; k < size * size; ++k) w(start + k % size, start + k / size) = system.x[k];
  return pivot;
}

template class TSylvester<double>;
template class TSylvester<Complex>;

}  // namespace tvsvd::linalg
