#include "zeroing/pinv_rate.hpp"

#include <cmath>

namespace tvsvd::zeroing {
namespace {

constexpr double kLargestCutOff = 1e-3;
// Much more can trap a random start where U is nearly singular; much less makes the flow stiff.
constexpr double kDamping = 0.03;

// Each pair of errors is (D - Re Z, Im Z), for Z = U* C V, U U* or V V* and a diagonal D.
template <class Scalar>
struct ErrorPair {
  double* first;
  Index rows;
  Index columns;

  void add_to_z(Index i, Index j, Scalar change) const {
    first[i + j * rows] -= std::real(change);
    if constexpr (is_complex<Scalar>) first[rows * columns + i + j * rows] += change.imag();
  }

  // The change in Z = Q Q* when Q(a, b) changes by `step`.
  void add_gram_change(const Matrix<Scalar>& q, Index a, Index b, Scalar step) const {
    for (Index j = 0; j < rows; ++j) {
      const Scalar change = times(step, conjugate(q(j, b)));
      add_to_z(a, j, change);
      add_to_z(j, a, conjugate(change));
    }
  }
};

// The three pairs within one vector of all the errors.
template <class Scalar>
std::array<ErrorPair<Scalar>, 3> error_pairs(Shape<Scalar> shape, double* errors) {
  const auto [m, n] = shape;
  constexpr Index kParts = Shape<Scalar>::kParts;
  return {{{errors, m, n}, {errors + kParts * m * n, m, m}, {errors + kParts * m * (n + m), n, n}}};
}

template <class Scalar>
Scalar unit_step([[maybe_unused]] Index part) {
  if constexpr (is_complex<Scalar>) {
    if (part == 1) return {0, 1};
  }
  return 1;
}

template <class Scalar>
void fill_matrix(const Point<Scalar>& point, double* matrix) {
  const Shape<Scalar> shape = point.shape;
  const auto [m, n] = shape;
  std::fill_n(matrix, shape.equations() * shape.unknowns(), 0.0);
  const auto column = [&](Index unknown) {
    return error_pairs(shape, matrix + unknown * shape.equations());
  };
  for (Index j = 0; j < shape.values(); ++j) column(j)[0].first[j + j * m] = 1;
  for (Index part = 0; part < Shape<Scalar>::kParts; ++part) {
    const auto step = unit_step<Scalar>(part);
    for (Index b = 0; b < m; ++b) {
      for (Index a = 0; a < m; ++a) {
        const auto pairs = column(shape.u_start() + (part * m + b) * m + a);
        for (Index j = 0; j < n; ++j)
          pairs[0].add_to_z(b, j, times(conjugate(step), point.cv(a, j)));
        pairs[1].add_gram_change(point.u, a, b, step);
      }
    }
    for (Index a = 0; a < n; ++a) {
      for (Index i = 0; i < m; ++i) {
        const Scalar change = times(step, point.u.col(i).dot(point.c.col(a)));
        for (Index b = 0; b < n; ++b) {
          column(shape.v_start() + (part * n + a) * n + b)[0].add_to_z(i, b, change);
        }
      }
      for (Index b = 0; b < n; ++b) {
        column(shape.v_start() + (part * n + a) * n + b)[2].add_gram_change(point.v, a, b, step);
      }
    }
  }
}

template <class Scalar>
void fill_right_side(const Point<Scalar>& point, double* right_side) {
  std::fill_n(right_side, point.shape.equations(), 0.0);
  const auto pairs = error_pairs(point.shape, right_side);
  const auto subtract = [](const ErrorPair<Scalar>& pair, const Matrix<Scalar>& z, auto diagonal) {
    for (Index j = 0; j < z.cols(); ++j) {
      for (Index i = 0; i < z.rows(); ++i) {
        pair.add_to_z(i, j, (i == j ? diagonal(j) : 0.0) - z(i, j));
      }
    }
  };
  const auto one = [](Index) { return 1.0; };
  subtract(pairs[0], point.ucv, [&](Index j) { return point.s(j); });
  subtract(pairs[0], point.u_drift_v, [](Index) { return 0.0; });
  subtract(pairs[1], point.uu, one);
  subtract(pairs[2], point.vv, one);
}

// Near a solution, the small singular values of M are the gaps between those of C. A gap within the
// state's own error is noise, and dividing by it would throw the vectors about.
template <class Scalar>
double cut_off(const Point<Scalar>& point) {
  const double rounding = epsilon<double> * static_cast<double>(point.shape.equations());
  if (point.distance > kNear) return rounding;
  double doubt = 0;
  for (Index j = 0; j < point.s.size(); ++j) doubt = std::max(doubt, point.doubt(j));
  doubt += point.largest_value * *std::max_element(point.errors.begin() + 2, point.errors.end());
  const double matrix_norm = std::sqrt(2 * abs2(point.largest_value) + 4);
  return std::max(rounding, std::min(8 * doubt / matrix_norm, kLargestCutOff));
}

}  // namespace

template <class Scalar>
void assemble_system(const Point<Scalar>& point, double* matrix, double* right_side) {
  fill_matrix(point, matrix);
  fill_right_side(point, right_side);
}

// W3 and W5 are symmetric, and W4 and W6 are skew. Keeping one of each two equal rows, times
// sqrt(2), changes neither pinv(M) w nor the singular values, and usually leaves full row rank.
template <class Scalar>
auto PinvRate<Scalar>::distinct_rows(Shape<Scalar> shape) -> std::vector<Row> {
  std::vector<Row> rows;
  rows.reserve(static_cast<std::size_t>(shape.equations()));
  Index start = Shape<Scalar>::kParts * shape.m * shape.n;
  for (Index index = 0; index < start; ++index) rows.push_back({index, 1});
  for (const Index size : {shape.m, shape.n}) {
    for (Index part = 0; part < Shape<Scalar>::kParts; ++part, start += size * size) {
      for (Index j = 0; j < size; ++j) {
        for (Index i = 0; i < j; ++i) rows.push_back({start + i + j * size, std::sqrt(2.0)});
        if (part == 0) rows.push_back({start + j + j * size, 1});
      }
    }
  }
  return rows;
}

template <class Scalar>
PinvRate<Scalar>::PinvRate(Shape<Scalar> shape, bool damped)
    : rows_(distinct_rows(shape)),
      matrix_(shape.equations(), shape.unknowns()),
      right_side_(shape.equations()),
      solver_(static_cast<Index>(rows_.size()),
              shape.unknowns() + (damped ? static_cast<Index>(rows_.size()) : 0), 1) {}

template <class Scalar>
void PinvRate<Scalar>::evaluate(const Point<Scalar>& point, double* rate) {
  assemble_system(point, matrix_.data(), right_side_.data());
  auto a = solver_.a();
  auto b = solver_.b();
  const Index unknowns = matrix_.cols();
  for (Index j = 0; j < unknowns; ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) = rows_[i].weight * matrix_(rows_[i].index, j);
  }
  if (a.cols() > unknowns) {
    // The shortest solution for [M, mu I] begins with that of Levenberg and Marquardt for M.
    a.rightCols(a.rows()).setZero();
    a.rightCols(a.rows()).diagonal().setConstant(kDamping *
                                                 std::clamp(point.distance - kNear, 0.0, 1.0));
  }
  for (Index i = 0; i < b.rows(); ++i) b(i, 0) = rows_[i].weight * right_side_(rows_[i].index);
  std::copy_n(solver_.solve(cut_off(point)).data(), unknowns, rate);
}

template void assemble_system(const Point<Complex>&, double*, double*);
template class PinvRate<double>;
template class PinvRate<Complex>;

}  // namespace tvsvd::zeroing
