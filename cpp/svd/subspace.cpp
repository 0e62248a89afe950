#include "svd/subspace.hpp"

#include <random>

#include "core/errors.hpp"
#include "core/job.hpp"
#include "core/lapack.hpp"

namespace tvsvd::svd {

template <class Scalar>
Subspace<Scalar>::Subspace(const Problem& problem)
    : rank_(problem.rank),
      probes_(problem.columns, subspace_block(rank_)),
      left_(problem.rows, rank_),
      image_(problem.rows, probes_.cols()),
      projection_(probes_.cols(), problem.columns),
      reflectors_(probes_.cols()),
      work_(64 * probes_.cols()) {
  // NOLINTNEXTLINE(bugprone-random-generator-seed): results must repeat.
  std::minstd_rand generator(1);
  for (Index i = 0; i < probes_.size(); ++i) {
    probes_.data()[i] = static_cast<Real>(static_cast<double>(generator()) * 0x1p-30 - 1);
  }
}

template <class Scalar>
bool Subspace<Scalar>::refine(const ScaledSample<Scalar>& sample, bool guessed,
                              const RawFactors<Scalar>& raw) {
  const Index n = sample.columns();
  const auto size = static_cast<double>(sample.rows());
  right_ = probes_;
  const Eigen::Map<Matrix<Scalar>> guess(raw.right, n, rank_);
  if (guessed && guess.squaredNorm() < static_cast<Real>(4 * rank_)) right_.leftCols(rank_) = guess;

  // The block must grow a hidden direction this much before its absence is believed. A random
  // column holds 1 / sqrt(n) of it, and all three hold 1000 times less once in 10^9 samples.
  const double enough_growth = 1000 * std::sqrt(static_cast<double>(n));
  const Index most_iterations = 4 + 2 * n / probes_.cols();
  double growth = 1;
  double last_residual = 0;
  multiply<Scalar>(sample.stored(), sample.op(), right_, Op::kNone, image_);
  for (Index iteration = 1; iteration <= most_iterations; ++iteration) {
    checkpoint();
    orthonormalise_image();
    extract(sample);
    multiply<Scalar>(sample.stored(), sample.op(), right_, Op::kNone, image_);

    const Vector<Real>& values = small_.values();
    const double largest = values[0];
    const double tolerance = epsilon<Real> * size * largest;
    double residual = 0;
    for (Index j = 0; j < rank_; ++j) {
      residual += (image_.col(j) - left_.col(j) * values[j]).squaredNorm();
    }
    residual = std::sqrt(residual);
    const double ratio = std::max<double>(values[rank_ - 1], tolerance) /
                         std::max<double>(values[values.size() - 1], epsilon<Real> * largest);
    growth *= ratio * ratio;
    if (residual <= tolerance && !(growth < enough_growth)) {
      std::copy_n(left_.data(), left_.size(), raw.left);
      std::copy_n(values.data(), rank_, raw.values);
      std::copy_n(right_.data(), n * rank_, raw.right);
      return true;
    }
    const auto remaining = static_cast<double>(most_iterations - iteration);
    if (iteration > 4 && residual > tolerance &&
        residual * std::pow(residual / last_residual, remaining) > tolerance) {
      return false;
    }
    last_residual = residual;
  }
  return false;
}

template <class Scalar>
void Subspace<Scalar>::orthonormalise_image() {
  const Index m = image_.rows();
  const Index block = image_.cols();
  int info = 0;
  lapack::call<Scalar>("geqrf", m, block, image_.data(), m, reflectors_.data(), work_.data(),
                       work_.size(), &info);
  if (info == 0) {
    lapack::call<Scalar>(is_complex<Scalar> ? "ungqr" : "orgqr", m, block, block, image_.data(), m,
                         reflectors_.data(), work_.data(), work_.size(), &info);
  }
  if (info != 0) throw NumericalError("LAPACK's QR refused its arguments; please report this");
}

// Rayleigh-Ritz: with Q the image and (Q* A)* = V S P*, the triplets (Q P, S, V) have A* U = V S.
template <class Scalar>
void Subspace<Scalar>::extract(const ScaledSample<Scalar>& sample) {
  multiply<Scalar>(image_, Op::kAdjoint, sample.stored(), sample.op(), projection_);
  small_.decompose(projection_, Op::kAdjoint);
  right_ = small_.left();
  multiply<Scalar>(image_, Op::kNone, small_.right_adjoint().topRows(rank_), Op::kAdjoint, left_);
}

#define TVSVD_INSTANTIATE(Scalar) template class Subspace<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)

}  // namespace tvsvd::svd
