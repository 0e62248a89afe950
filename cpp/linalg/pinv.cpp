#include "linalg/pinv.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "core/errors.hpp"
#include "core/lapack.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigen_limits.hpp"
#include "linalg/eigen_pinv.hpp"
#include "linalg/transpose.hpp"

namespace tvsvd::linalg {
namespace {

// Within 2^±kSafeExponent, no sum of squares below can overflow or vanish.
constexpr int kSafeExponent = 100;

template <class Scalar>
Eigen::Map<Eigen::ArrayXd> real_parts(Scalar* data, Index count) {
  return {reinterpret_cast<double*>(data), count * (is_complex<Scalar> ? 2 : 1)};
}

// Brings very large or small entries near 1, and returns the power of two that it took out.
int normalise(Eigen::Map<Eigen::ArrayXd> parts) {
  const int exponent = dense::exponent_of(dense::largest(parts.data(), parts.size()));
  if (std::abs(exponent) <= kSafeExponent) return 0;
  dense::scale(parts.data(), parts.size(), -exponent);
  return exponent;
}

template <class Scalar>
double triangle_norm(Matrix<Scalar>& upper) {
  double squares = 0;
  for (Index j = 0; j < upper.cols(); ++j) {
    const auto parts = real_parts(&upper(0, j), j + 1);
    squares += dense::sum_of_squares(parts.data(), parts.size());
  }
  return std::sqrt(squares);
}

template <class Scalar>
void copy_to_top(const Matrix<Scalar>& from, Matrix<Scalar>& to) {
  for (Index j = 0; j < from.cols(); ++j) std::copy_n(&from(0, j), from.rows(), &to(0, j));
}

void check_arguments(const char* routine, int info) {
  if (info >= 0) return;
  throw std::logic_error(std::string(routine) + " refused argument " + std::to_string(-info));
}

template <class Scalar>
std::size_t queried_size(Scalar answer) {
  return static_cast<std::size_t>(std::max(std::real(answer), 1.0));
}

}  // namespace

template <class Scalar>
PinvSolver<Scalar>::PinvSolver(Index rows, Index columns, Index sides)
    : a_(rows, columns),
      b_(rows, sides),
      factors_(std::max(rows, columns), std::min(rows, columns)),
      x_(std::max(rows, columns), sides),
      side_exponents_(static_cast<std::size_t>(sides)) {}

template <class Scalar>
MatrixRef<Scalar> PinvSolver<Scalar>::solve(double rtol) {
  const int exponent = normalise(real_parts(a_.data(), a_.size()));
  for (Index j = 0; j < b_.cols(); ++j) {
    side_exponents_[j] = normalise(real_parts(&b_(0, j), b_.rows()));
  }
  if (!solve_by_qr(rtol)) solve_by_lapack_svd(rtol);
  for (Index j = 0; j < b_.cols(); ++j) {
    auto parts = real_parts(&x_(0, j), a_.cols());
    dense::scale(parts.data(), parts.size(), side_exponents_[j] - exponent);
  }
  return x_.topRows(a_.cols());
}

template <class Scalar>
bool PinvSolver<Scalar>::solve_by_qr(double rtol) {
  const bool tall = a_.rows() >= a_.cols();
  if (tall) {
    factors_ = a_;
  } else {
    transpose(a_.data(), a_.rows(), a_.cols(), a_.rows(), factors_.data(), true);
  }
  copy_to_top(b_, x_);
  if (factors_.cols() + x_.cols() > eigen_limit::kQr<Scalar>) {
    return solve_by_lapack_qr(!tall, rtol);
  }
  return solve_by_eigen_qr(factors_, !tall, rtol, x_);
}

template <class Scalar>
bool PinvSolver<Scalar>::solve_by_lapack_qr(bool adjoint, double rtol) {
  int info = 0;
  const auto gels = [&](Scalar* work, Index size) {
    const char op = is_complex<Scalar> ? 'C' : 'T';
    lapack::call<Scalar>("gels", adjoint ? op : 'N', factors_.rows(), factors_.cols(), x_.cols(),
                         factors_.data(), factors_.rows(), x_.data(), x_.rows(), work, size, &info);
    check_arguments("gels", info);
  };
  if (qr_work_.empty()) {
    Scalar size{};
    gels(&size, -1);
    qr_work_.resize(queried_size(size));
  }
  gels(qr_work_.data(), static_cast<Index>(qr_work_.size()));
  if (info > 0) return false;

  const double norm = triangle_norm(factors_);
  lapack::call<Scalar>("trtri", 'U', 'N', factors_.cols(), factors_.data(), factors_.rows(), &info);
  check_arguments("trtri", info);
  return info == 0 && surely_full_rank(norm, triangle_norm(factors_), rtol);
}

template <class Scalar>
void PinvSolver<Scalar>::solve_by_lapack_svd(double rtol) {
  // gelsd would take a cut-off outside (0, 1) to mean the machine's precision.
  if (rtol >= 1) {
    x_.setZero();
    return;
  }
  rtol = std::max(rtol, std::numeric_limits<double>::min());
  copy_to_top(b_, x_);
  int rank = 0;
  int info = 0;
  const auto gelsd = [&](Scalar* work, Index size, [[maybe_unused]] double* reals, int* integers) {
    const auto call = [&](auto... workspaces) {
      lapack::call<Scalar>("gelsd", a_.rows(), a_.cols(), x_.cols(), a_.data(), a_.rows(),
                           x_.data(), x_.rows(), values_.data(), rtol, &rank, work, size,
                           workspaces..., &info);
    };
    if constexpr (is_complex<Scalar>) {
      call(reals, integers);
    } else {
      call(integers);
    }
    check_arguments("gelsd", info);
  };
  if (svd_work_.empty()) {
    Scalar size{};
    double reals = 0;
    int integers = 0;
    values_.resize(static_cast<std::size_t>(factors_.cols()));
    gelsd(&size, -1, &reals, &integers);
    svd_work_.resize(queried_size(size));
    real_work_.resize(queried_size(reals));
    integer_work_.resize(queried_size<double>(integers));
  }
  gelsd(svd_work_.data(), static_cast<Index>(svd_work_.size()), real_work_.data(),
        integer_work_.data());
  if (info > 0) throw NumericalError("the SVD behind a pseudoinverse did not converge");
}

template class PinvSolver<double>;
template class PinvSolver<Complex>;

}  // namespace tvsvd::linalg
