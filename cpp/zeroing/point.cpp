#include "zeroing/point.hpp"

#include <cmath>

#include "core/product.hpp"

namespace tvsvd::zeroing {
namespace {

// Entries whose largest lies in this range, as in the paper's examples, are left as they are. M's
// condition number grows as the square of the top, and must stay clear of the rank cut-off.
constexpr double kSmallestPlain = 0.25;
constexpr double kLargestPlain = 16;

template <class Scalar>
Scalar fetch(const double* block, [[maybe_unused]] Index size, Index place) {
  if constexpr (is_complex<Scalar>) {
    return {block[place], block[size + place]};
  } else {
    return block[place];
  }
}

template <class Scalar>
double largest_part(const Scalar* data, Index count) {
  const auto* parts = reinterpret_cast<const double*>(data);
  return Eigen::Map<const Eigen::ArrayXd>(parts, count * Shape<Scalar>::kParts).abs().maxCoeff();
}

template <class Scalar>
double squared_norm(const Scalar* data, Index count) {
  const auto* parts = reinterpret_cast<const double*>(data);
  return Vector<double>::Map(parts, count * Shape<Scalar>::kParts).squaredNorm();
}

// The norms of the real and imaginary parts of a - diag(diagonal).
template <class Scalar, class Diagonal>
void measure(const Matrix<Scalar>& a, Diagonal diagonal, double& real, double& imaginary) {
  double real_sum = 0;
  double imaginary_sum = 0;
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      real_sum += abs2(std::real(a(i, j)) - (i == j ? diagonal(j) : 0.0));
      imaginary_sum += abs2(std::imag(a(i, j)));
    }
  }
  real = std::sqrt(real_sum);
  imaginary = std::sqrt(imaginary_sum);
}

}  // namespace

template <class Scalar>
Point<Scalar>::Point(Shape<Scalar> sizes)
    : shape(sizes),
      s(sizes.values()),
      u(sizes.m, sizes.m),
      v(sizes.n, sizes.n),
      c(sizes.m, sizes.n),
      drift(sizes.m, sizes.n),
      cv(sizes.m, sizes.n),
      ucv(sizes.m, sizes.n),
      uu(sizes.m, sizes.m),
      vv(sizes.n, sizes.n),
      u_drift_v(sizes.m, sizes.n),
      scratch_(sizes.m, sizes.n),
      scaled_u_(sizes.m, sizes.values()) {}

template <class Scalar>
void Point<Scalar>::load(const Scalar* sample, const Scalar* slope, double theta,
                         const double* state) {
  const auto [m, n] = shape;
  largest_entry = largest_part(sample, m * n);
  double scale = std::max(largest_entry, largest_part(state, s.size()));
  if (slope != nullptr) scale = std::max(scale, largest_part(slope, m * n) / theta);
  scale = scale == 0 ? 1 : std::max(scale, std::numeric_limits<double>::min());
  unit = scale / std::clamp(scale, kSmallestPlain, kLargestPlain);

  const double per_unit = 1 / unit;
  const double per_theta = 1 / theta;
  for (Index j = 0; j < s.size(); ++j) s(j) = state[j] * per_unit;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < m; ++i) {
      c(i, j) = sample[i * n + j] * per_unit;
      drift(i, j) = slope == nullptr ? Scalar(0) : slope[i * n + j] * per_theta * per_unit;
    }
    for (Index i = 0; i < n; ++i)
      v(i, j) = fetch<Scalar>(state + shape.v_start(), n * n, i * n + j);
  }
  for (Index i = 0; i < m * m; ++i) u(i) = fetch<Scalar>(state + shape.u_start(), m * m, i);

  multiply<Scalar>(c, Op::kNone, v, Op::kNone, cv);
  multiply<Scalar>(u, Op::kAdjoint, cv, Op::kNone, ucv);
  multiply<Scalar>(drift, Op::kNone, v, Op::kNone, scratch_);
  multiply<Scalar>(u, Op::kAdjoint, scratch_, Op::kNone, u_drift_v);
  multiply<Scalar>(u, Op::kNone, u, Op::kAdjoint, uu);
  multiply<Scalar>(v, Op::kNone, v, Op::kAdjoint, vv);

  const auto one = [](Index) { return 1.0; };
  measure(ucv, [this](Index j) { return s(j); }, errors[0], errors[1]);
  measure(uu, one, errors[2], errors[3]);
  measure(vv, one, errors[4], errors[5]);
  largest_value = largest_part(s.data(), s.size());
  const auto both = [this](int first) { return abs2(errors[first]) + abs2(errors[first + 1]); };
  const double squared_scale = std::max(squared_norm(s.data(), s.size()), abs2(scale * per_unit));
  distance = std::sqrt(std::max({both(0) / squared_scale, both(2), both(4)}));
}

template <class Scalar>
bool Point<Scalar>::finite() const {
  double sum = 0;
  for (const double error : errors) sum += error;
  return std::isfinite(sum * unit);
}

template <class Scalar>
double Point<Scalar>::value_error(Index j) const {
  // Newton's correction to the value, and a bound on the second-order terms that it misses.
  const double shrinkage =
      1 - (squared_norm(&u(0, j), shape.m) + squared_norm(&v(0, j), shape.n)) / 2;
  const double correction = std::real(ucv(j, j)) - s(j) + s(j) * shrinkage;
  return std::abs(correction) +
         std::max(largest_value, kSmallestPlain) * (error_floor + abs2(distance));
}

template <class Scalar>
double Point<Scalar>::relative_drift() const {
  const double largest = largest_part(u_drift_v.data(), u_drift_v.size());
  return largest < largest_value ? largest / largest_value : 1;
}

template <class Scalar>
void Point<Scalar>::count_zeros(const Signs& signs) const {
  // The Rayleigh quotient is far more accurate than the state's own value.
  const double width = errors[0] + errors[1] + error_floor * largest_value;
  for (Index j = 0; j < s.size(); ++j) {
    Index& count = signs.samples_at_zero[j];
    count = abs2(ucv(j, j)) <= abs2(width) ? count + 1 : 0;
  }
}

template <class Scalar>
void Point<Scalar>::write(const Outputs<Scalar>& outputs, Index k, const Signs& signs) {
  const auto [m, n] = shape;
  const Index p = s.size();
  for (Index j = 0; j < p; ++j) {
    double& sign = signs.of_values[j];
    if (sign * s(j) < 0 && signs.samples_at_zero[j] < 2) sign = -sign;
    const double value = sign * s(j) <= 0 ? 0 : sign * s(j);
    outputs.s[k * p + j] = value * unit;
    for (Index i = 0; i < m; ++i) scaled_u_(i, j) = sign * value * u(i, j);
  }
  for (Index j = 0; j < m; ++j) {
    const double sign = j < p ? signs.of_values[j] : 1;
    for (Index i = 0; i < m; ++i) outputs.u[(k * m + i) * m + j] = sign * u(i, j);
  }
  for (Index i = 0; i < n * n; ++i) outputs.vh[k * n * n + i] = conjugate(v(i));
  for (Index i = 0; i < 6; ++i) outputs.errors[k * 6 + i] = errors[i] * (i < 2 ? unit : 1);
  std::copy_n(c.data(), m * n, scratch_.data());
  multiply<Scalar>(scaled_u_, Op::kNone, v.leftCols(p), Op::kAdjoint, scratch_, -1, 1);
  outputs.residual[k] = std::sqrt(squared_norm(scratch_.data(), m * n)) * unit;
  outputs.norm[k] = std::sqrt(squared_norm(c.data(), m * n)) * unit;
}

template struct Point<double>;
template struct Point<Complex>;

}  // namespace tvsvd::zeroing
