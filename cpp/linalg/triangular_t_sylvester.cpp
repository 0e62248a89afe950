#include "linalg/triangular_t_sylvester.hpp"

#include <algorithm>
#include <array>

#include "core/job.hpp"

namespace tvsvd::linalg {
namespace {

// Split off the last diagonal block, j, and write U = W_12 and V = W_21*. Then
//
//   R_jj W_jj + W_jj* T_jj* = E_jj                                       (diagonal)
//   R_11 U + V T_jj* = E_12 - R_12 W_jj
//   T_11 U + V R_jj* = E_21* - T_12 W_jj                                 (coupled)
//   R_11 W_11 + W_11* T_11* = E_11 - R_12 V* - V T_12*                   (the same, but smaller)
//
// The template arguments I and J are the orders of diagonal blocks. The small systems are plain
// arrays, since Eigen's expressions would be compiled anew for each pair of orders.
template <class Scalar>
class BackSubstitution {
 public:
  BackSubstitution(const Matrix<Scalar>& r, const Matrix<Scalar>& t, bool conjugate,
                   Matrix<Scalar>& w)
      : r_(r), t_(t), conjugate_(conjugate), w_(w), v_(w.rows(), kLargestBlock) {}

  double run() {
    for (Index end = w_.rows(); end > 0;) {
      if (end % 16 < 2) checkpoint();
      end -=
          block_before(end) == 1 ? solve_border<1>(end - 1) : solve_border<kLargestBlock>(end - 2);
    }
    return std::sqrt(smallest_squared_pivot_);
  }

 private:
  static constexpr int kLargestBlock = is_complex<Scalar> ? 1 : 2;

  struct Multiple {
    const Scalar* column;
    Scalar factor;
  };

  int block_before(Index end) const {
    return kLargestBlock == 2 && end > 1 && r_(end - 1, end - 2) != Scalar(0) ? 2 : 1;
  }

  Scalar star(Scalar x) const { return is_complex<Scalar> && conjugate_ ? conjugate(x) : x; }

  // Takes a sum of columns from the top of another, in one pass.
  template <class... Multiples>
  static void subtract(Index rows, Scalar* column, Multiples... terms) {
    if constexpr (is_complex<Scalar>) {
      // Eigen would load each factor again for every entry.
      using Pair = double __attribute__((vector_size(sizeof(Complex))));
      const auto product = [](const Complex& x, Complex y) {
        return Pair{x.real(), x.imag()} * y.real() +
               Pair{x.imag(), x.real()} * Pair{-y.imag(), y.imag()};
      };
      for (Index i = 0; i < rows; ++i) {
        const Pair rest = Pair{column[i].real(), column[i].imag()} -
                          (... + product(terms.column[i], terms.factor));
        column[i] = {rest[0], rest[1]};
      }
    } else {
      Vector<Scalar>::Map(column, rows) -=
          (... + (Vector<Scalar>::Map(terms.column, rows) * terms.factor));
    }
  }

  // Gaussian elimination with partial pivoting, on rows of fixed length. At these sizes that is
  // faster than PartialPivLU.
  template <std::size_t N>
  void solve_small(std::array<Scalar, N> (&a)[N], Scalar (&x)[N]) {
    Scalar reciprocals[N];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < N; ++k) {
      std::size_t pivot = k;
      double squared = abs2(a[k][k]);
      for (std::size_t i = k + 1; i < N; ++i) {
        if (abs2(a[i][k]) > squared) pivot = i, squared = abs2(a[i][k]);
      }
      smallest_squared_pivot_ = std::min(smallest_squared_pivot_, squared);
      const std::array<Scalar, N> row = a[pivot];
      a[pivot] = a[k];
      a[k] = row;
      std::swap(x[k], x[pivot]);
      reciprocals[k] = conjugate(row[k]) / squared;
      for (std::size_t i = k + 1; i < N; ++i) {
        const Scalar factor = times(a[i][k], reciprocals[k]);
#pragma GCC unroll 8
        for (std::size_t l = k / 2 * 2; l < N; ++l) a[i][l] -= times(factor, row[l]);
        x[i] -= times(factor, x[k]);
      }
    }
#pragma GCC unroll 8
    for (std::size_t k = N; k > 0; --k) {
      x[k - 1] = times(x[k - 1], reciprocals[k - 1]);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < k - 1; ++i) x[i] -= times(a[i][k - 1], x[k - 1]);
    }
  }

  // R_ii U + V T_jj* = F and T_ii U + V R_jj* = G. x holds the columns of F and G, and then those
  // of U and V.
  template <int I, int J>
  void solve_coupled(Index i, Index j, Scalar (&x)[2 * I * J]) {
    constexpr int kHalf = I * J;
    std::array<Scalar, std::size_t{2} * I * J> a[2 * I * J]{};
#pragma GCC unroll 4
    for (int entry = 0; entry < kHalf; ++entry) {
      const int p = entry % I, q = entry / I;
      for (int l = 0; l < I; ++l) {
        a[entry][l + q * I] = r_(i + p, i + l);
        a[kHalf + entry][l + q * I] = t_(i + p, i + l);
      }
      for (int l = 0; l < J; ++l) {
        a[entry][kHalf + p + l * I] = star(t_(j + q, j + l));
        a[kHalf + entry][kHalf + p + l * I] = star(r_(j + q, j + l));
      }
    }
    solve_small(a, x);
  }

  template <int J>
  void solve_diagonal(Index j) {
    if constexpr (is_complex<Scalar>) {
      if (conjugate_) {
        // The equation and its conjugate. U and V* both stand for W_jj, and only their mean has a
        // small residual.
        Scalar x[]{w_(j, j), conjugate(w_(j, j))};
        solve_coupled<1, 1>(j, j, x);
        w_(j, j) = (x[0] + conjugate(x[1])) / 2.0;
        return;
      }
    }
    // As a coupled pair this would be singular at the eigenvalue 1, which is allowed.
    std::array<Scalar, std::size_t{J} * J> a[J * J]{};
    Scalar x[J * J];
    for (int entry = 0; entry < J * J; ++entry) {
      const int p = entry % J, q = entry / J;
      x[entry] = w_(j + p, j + q);
      for (int l = 0; l < J; ++l) {
        a[entry][l + q * J] += r_(j + p, j + l);
        a[entry][l + p * J] += t_(j + q, j + l);
      }
    }
    solve_small(a, x);
    for (int entry = 0; entry < J * J; ++entry) w_(j + entry % J, j + entry / J) = x[entry];
  }

  // Takes the known W_ij out of the rows of the coupled equations above block i.
  template <int I, int J>
  void eliminate(Index i, Index j) {
    const auto take = [&](Scalar* column, const Matrix<Scalar>& a, const Scalar* w) {
      if constexpr (I == 1) {
        subtract(i, column, Multiple{&a(0, i), w[0]});
      } else {
        subtract(i, column, Multiple{&a(0, i), w[0]}, Multiple{&a(0, i + 1), w[1]});
      }
    };
    for (Index k = 0; k < J; ++k) {
      take(&w_(0, j + k), r_, &w_(i, j + k));
      take(&v_(0, k), t_, &w_(i, j + k));
    }
  }

  // Block row i of the coupled equations. Returns I.
  template <int I, int J>
  int solve_row(Index i, Index j) {
    Scalar x[2 * I * J];
#pragma GCC unroll 4
    for (int entry = 0; entry < I * J; ++entry) {
      x[entry] = w_(i + entry % I, j + entry / I);
      x[I * J + entry] = v_(i + entry % I, entry / I);
    }
    solve_coupled<I, J>(i, j, x);
#pragma GCC unroll 4
    for (int entry = 0; entry < I * J; ++entry) {
      w_(i + entry % I, j + entry / I) = x[entry];
      v_(i + entry % I, entry / I) = x[I * J + entry];
    }
    eliminate<I, J>(i, j);
    return I;
  }

  // Block row and column j of W. Returns J.
  template <int J>
  [[gnu::flatten]] int solve_border(Index j) {
    solve_diagonal<J>(j);
    for (Index k = 0; k < j; ++k) {
      for (Index q = 0; q < J; ++q) v_(k, q) = star(w_(j + q, k));
    }
    eliminate<J, J>(j, j);
    for (Index end = j; end > 0;) {
      end -= block_before(end) == 1 ? solve_row<1, J>(end - 1, j)
                                    : solve_row<kLargestBlock, J>(end - 2, j);
    }
    for (Index k = 0; k < j; ++k) {
      for (Index q = 0; q < J; ++q) w_(j + q, k) = star(v_(k, q));
      const auto of_r = [&](Index q) { return Multiple{&r_(0, j + q), w_(j + q, k)}; };
      const auto of_v = [&](Index q) { return Multiple{&v_(0, q), star(t_(k, j + q))}; };
      if constexpr (J == 1) {
        subtract(j, &w_(0, k), of_r(0), of_v(0));
      } else {
        subtract(j, &w_(0, k), of_r(0), of_r(1), of_v(0), of_v(1));
      }
    }
    return J;
  }

  const Matrix<Scalar>& r_;
  const Matrix<Scalar>& t_;
  bool conjugate_;
  Matrix<Scalar>& w_;
  Matrix<Scalar> v_;
  double smallest_squared_pivot_ = std::numeric_limits<double>::infinity();
};

}  // namespace

template <class Scalar>
double solve_triangular_t_sylvester(const Matrix<Scalar>& r, const Matrix<Scalar>& t,
                                    bool conjugate, Matrix<Scalar>& e) {
  return BackSubstitution<Scalar>(r, t, conjugate, e).run();
}

template double solve_triangular_t_sylvester(const Matrix<double>&, const Matrix<double>&, bool,
                                             Matrix<double>&);
template double solve_triangular_t_sylvester(const Matrix<Complex>&, const Matrix<Complex>&, bool,
                                             Matrix<Complex>&);

}  // namespace tvsvd::linalg
