#include "zeroing/pinv_rate.hpp"

#include <cmath>

#include "zeroing/system.hpp"

namespace tvsvd::zeroing {
namespace {

constexpr double kLargestCutOff = 1e-3;
// Much more can trap a random start where U is nearly singular; much less makes the flow stiff.
constexpr double kDamping = 0.03;

// Near a solution, the small singular values of M are the gaps between those of C. A gap within the
// state's own error is noise, and dividing by it would throw the vectors about.
template <class Scalar>
double cut_off(const Point<Scalar>& point) {
  const double rounding = epsilon<double> * static_cast<double>(point.shape.equations());
  if (point.distance > kNear) return rounding;
  double error = 0;
  for (Index j = 0; j < point.s.size(); ++j) error = std::max(error, point.value_error(j));
  error += point.largest_value * *std::max_element(point.errors.begin() + 2, point.errors.end());
  const double matrix_norm = std::sqrt(2 * abs2(point.largest_value) + 4);
  return std::max(rounding, std::min(8 * error / matrix_norm, kLargestCutOff));
}

}  // namespace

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
  // The shortest solution for [M, mu I] begins with that of Levenberg and Marquardt for M.
  const double mu = kDamping * std::clamp(point.distance - kNear, 0.0, 1.0);
  for (Index j = unknowns; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) = i == j - unknowns ? mu : 0;
  }
  for (Index i = 0; i < b.rows(); ++i) b(i, 0) = rows_[i].weight * right_side_(rows_[i].index);
  std::copy_n(solver_.solve(cut_off(point)).data(), unknowns, rate);
}

template class PinvRate<double>;
template class PinvRate<Complex>;

}  // namespace tvsvd::zeroing
