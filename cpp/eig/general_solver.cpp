#include "eig/general_solver.hpp"

#include <algorithm>
#include <utility>

#include "core/errors.hpp"
#include "core/lapack.hpp"
#include "core/vectors.hpp"
#include "eig/general_tolerances.hpp"

namespace tvsvd::eig::general {
namespace {

double magnitude(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

void take_magnitudes(const ComplexMatrix& matrix, Matrix<double>& sizes) {
  sizes.resize(matrix.rows(), matrix.cols());
  for (Index e = 0; e < matrix.size(); ++e) sizes(e) = magnitude(matrix(e));
}

}  // namespace

// Whether values are repeated or defective is decided by norms, which mean little while the states
// have very different units. So such a sample is solved again without them.
Outcome Solver::solve(const ComplexMatrix& sample, Eigensystem& out) {
  const Outcome outcome = solve_as_given(sample, out);
  if ((outcome == Outcome::kDistinct && balanced_) || !choose_units(sample)) return outcome;
  Eigensystem other(shape_.n);
  const Outcome rescaled = solve_as_given(rescaled_, other);
  if (rescaled == Outcome::kSingularB || !restore_units(sample, other)) return outcome;
  // The lanes point into `out`, so it is copied into and not moved.
  out = std::as_const(other);
  return rescaled;
}

// Leaves the sample without its units in rescaled_, unless they are all alike.
bool Solver::choose_units(const ComplexMatrix& sample) {
  const Index n = shape_.n;
  sizes_.resize(n, n);
  for (Index i = 0; i < n; ++i) {
    const double mass = shape_.pencil ? magnitude(sample(i, n + i)) : 0;
    for (Index j = 0; j < n; ++j)
      sizes_(i, j) = magnitude(sample(i, j)) / (mass > 1e-100 ? mass : 1);
  }
  units_.resize(n);
  int low = 0;
  int high = 0;
  int info = 0;
  lapack::call<double>("gebal", 'S', n, sizes_.data(), n, &low, &high, units_.data(), &info);
  const double spread = units_.maxCoeff() / units_.minCoeff();
  if (info != 0 || spread <= kAlikeUnits || spread > 1e60) return false;
  rescaled_ = sample;
  for (Index j = 0; j < sample.cols(); ++j) {
    for (Index i = 0; i < n; ++i) rescaled_(i, j) *= units_[j % n] / units_[i];
  }
  return true;
}

// Returns whether the pairs are accurate in the caller's units too.
bool Solver::restore_units(const ComplexMatrix& sample, Eigensystem& system) {
  const Index n = shape_.n;
  const auto spectrum = system.spectrum();
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) system.x(i, j) *= units_[i];
    const double length = normalize(&system.x(0, j), n);
    if (spectrum.defective(j)) continue;
    for (Index i = 0; i < n; ++i) system.inverse(j, i) *= length / units_[i];
    const double condition = row_norm(system.inverse, j);
    spectrum.sensitivity(j) *= condition / std::exchange(spectrum.condition(j), condition);
  }
  take(sample);
  packable_ = false;
  find_residuals(system.x, system.values());
  for (Index j = 0; j < n; ++j) {
    if (!accurate(j, system.values()[j])) return false;
  }
  return true;
}

void Solver::take(const ComplexMatrix& sample) {
  a_ = sample.leftCols(shape_.n);
  b_ = sample.rightCols(sample.cols() - shape_.n);
  a_norm_ = a_.norm();
  b_norm_ = b_.norm();
}

Outcome Solver::solve_as_given(const ComplexMatrix& sample, Eigensystem& out) {
  const Index n = shape_.n;
  take(sample);
  packable_ = shape_.real;
  bool good = balanced_ = solve_balanced(out);
  if (!good) {
    if (!lapack_.solve(sample, false, out.values(), out.x)) return Outcome::kSingularB;
    good = all_accurate(out);
  }
  if (!good) polish(out);
  measure(out);

  double largest = 0;
  for (Index j = 0; j < n; ++j) largest = std::max(largest, magnitude(out.values()[j]));
  radii_ = out.reals.segment(2 * n, n);
  clusters_.find(out.values(), radii_.data(), n, 2 * kDataRounding * shape_.eps * largest);
  if (clusters_.all_single()) return Outcome::kDistinct;
  settle_clusters(out);
  return Outcome::kClustered;
}

// Balancing helps badly scaled matrices a great deal, but it can spoil the backward error, and so
// can the inverse of B. Returns whether the pairs are accurate nevertheless.
bool Solver::solve_balanced(Eigensystem& system) {
  if (shape_.pencil) {
    if (b_norm_ == 0) return false;
    w_ = b_ * (1 / b_norm_);
    if (!inverter_.by_lapack(w_)) return false;
    assign_product(w_, a_, shifted_);
    shifted_ *= 1 / b_norm_;
    if (!shifted_.allFinite()) return false;
  }
  lapack_.solve(shape_.pencil ? shifted_ : a_, true, system.values(), system.x);
  return all_accurate(system);
}

void Solver::find_partners(const Complex* values) {
  partners_.resize(shape_.n);
  for (Index j = 0; j < shape_.n; ++j) {
    partners_[j] = j;
    if (!shape_.real || values[j].imag() == 0) continue;
    partners_[j] = j + 1;
    partners_[j + 1] = j;
    ++j;
  }
}

void Solver::mirror(Eigensystem& system, Index j) const {
  if (partners_[j] == j) return;
  system.values()[partners_[j]] = std::conj(system.values()[j]);
  for (Index i = 0; i < shape_.n; ++i) system.x(i, partners_[j]) = std::conj(system.x(i, j));
}

void Solver::pack(const ComplexMatrix& x) {
  packed_.resize(shape_.n, shape_.n);
  for (Index j = 0; j < shape_.n; ++j) {
    for (Index i = 0; i < shape_.n; ++i) {
      packed_(i, j) = partners_[j] < j ? x(i, j - 1).imag() : x(i, j).real();
    }
  }
}

void Solver::apply(const ComplexMatrix& matrix, const ComplexMatrix& x, ComplexMatrix& image) {
  if (!packable_) return assign_product(matrix, x, image);
  pack(x);
  real_matrix_ = matrix.real();
  assign_product(real_matrix_, packed_, packed_image_);
  image.resize(shape_.n, shape_.n);
  for (Index j = 0; j < shape_.n; ++j) {
    const auto [first, second] = std::minmax(j, partners_[j]);
    const auto sign = static_cast<double>(partners_[j] - j);
    for (Index i = 0; i < shape_.n; ++i) {
      image(i, j) = {packed_image_(i, first), sign * packed_image_(i, second)};
    }
  }
}

void Solver::invert(const ComplexMatrix& x, ComplexMatrix& inverse) {
  constexpr Index kLargestUnpacked = 8;
  const bool packed = packable_ && shape_.n > kLargestUnpacked;
  if (packed) pack(x);
  if (!packed || !inverter_.by_lapack(packed_)) return inverter_.invert(x, inverse);
  inverse.resize(shape_.n, shape_.n);
  for (Index j = 0; j < shape_.n; ++j) {
    for (Index i = 0; i < shape_.n; ++i) {
      const auto [first, second] = std::minmax(i, partners_[i]);
      const auto sign = static_cast<double>(i - partners_[i]);
      inverse(i, j) = Complex(packed_(first, j), sign * packed_(second, j)) * (sign == 0 ? 1 : 0.5);
    }
  }
}

void Solver::find_residuals(const ComplexMatrix& x, const Complex* values) {
  apply(a_, x, residual_);
  if (shape_.pencil) {
    apply(b_, x, bx_);
  } else {
    bx_ = x;
  }
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) residual_(i, j) -= times(bx_(i, j), values[j]);
  }
}

double Solver::allowed_residual(Complex value) const {
  const double scale = shape_.pencil ? a_norm_ + modulus(value) * b_norm_ : a_norm_;
  return residual_tolerance(shape_.eps, shape_.n) * scale;
}

bool Solver::accurate(Index column, Complex value) const {
  return residual_.col(column).squaredNorm() <= abs2(allowed_residual(value));
}

bool Solver::all_accurate(const Eigensystem& system) {
  find_partners(system.values());
  find_residuals(system.x, system.values());
  for (Index j = 0; j < shape_.n; ++j) {
    if (!accurate(j, system.values()[j])) return false;
  }
  return true;
}

// Relative to what is allowed. If basis_ is orthonormal, this bounds every unit vector in its span.
double Solver::misfit(Complex value) {
  repeated_.assign(basis_.cols(), value);
  find_residuals(basis_, repeated_.data());
  const double norm = residual_.norm();
  return norm == 0 ? 0 : norm / allowed_residual(value);
}

// Leaves in basis_ the best `count` vectors for the value, which it may correct. Returns whether
// they are accurate.
bool Solver::take_null_vectors(Complex& value, Index count, bool real) {
  constexpr int kMostCorrections = 2;
  for (int corrections = 0;; ++corrections) {
    shifted_ = a_;
    if (shape_.pencil) {
      for (Index e = 0; e < b_.size(); ++e) shifted_(e) -= times(b_(e), value);
    } else {
      for (Index j = 0; j < shape_.n; ++j) shifted_(j, j) -= value;
    }
    lapack_.null_vectors(shifted_, count, basis_, left_);
    if (misfit(value) <= 1) return true;
    if (corrections == kMostCorrections) return false;
    // The shift that makes left* (A - value B) right least.
    Complex along = 0;
    double weight = 0;
    double size = 0;
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i) {
        const Complex slope = inner(&left_(0, i), &bx_(0, j), shape_.n);
        const Complex error = inner(&left_(0, i), &residual_(0, j), shape_.n);
        along += times(std::conj(slope), error);
        weight += abs2(slope);
        size += abs2(error);
      }
    }
    if (!(abs2(along) > size * weight / 2)) return false;  // No shift would help much.
    value += (real ? Complex(along.real()) : along) / weight;
  }
}

// For the rare pair on which the QR algorithm has lost a little too much.
void Solver::polish(Eigensystem& system) {
  packable_ = false;
  for (Index j = 0; j < shape_.n; ++j) {
    find_residuals(system.x, system.values());
    Complex& value = system.values()[j];
    if (accurate(j, value)) continue;
    if (!take_null_vectors(value, 1, shape_.real && partners_[j] == j)) {
      throw NumericalError("an eigenpair is not accurate; please report this input");
    }
    system.x.col(j) = basis_.col(0);
    mirror(system, j);
  }
  find_residuals(system.x, system.values());
}

// Fills in the inverse, the radii and the sensitivities, from the current residuals.
void Solver::measure(Eigensystem& system) {
  const Index n = shape_.n;
  ComplexMatrix& w = shape_.pencil ? w_ : system.inverse;
  invert(bx_, w);
  take_magnitudes(system.x, x_sizes_);
  take_magnitudes(a_, sizes_);
  assign_product(sizes_, x_sizes_, a_terms_);
  if (shape_.pencil) {
    assign_product(w, b_, system.inverse);
    take_magnitudes(b_, sizes_);
    assign_product(sizes_, x_sizes_, b_terms_);
  }
  const Matrix<double>& b_terms = shape_.pencil ? b_terms_ : x_sizes_;
  const auto spectrum = system.spectrum();
  for (Index j = 0; j < n; ++j) {
    const Complex value = spectrum.value(j);
    double radius = 0;
    double square = 0;
    for (Index i = 0; i < n; ++i) {
      const double terms = a_terms_(i, j) + magnitude(value) * b_terms(i, j);
      radius += magnitude(w(j, i)) *
                (kDataRounding * shape_.eps * terms + kSolverRounding * magnitude(residual_(i, j)));
      square += abs2(w(j, i));
    }
    const double b_share = shape_.pencil && a_norm_ > 0 ? modulus(value) * b_norm_ / a_norm_ : 0;
    spectrum.radius(j) = radius;
    spectrum.sensitivity(j) = std::sqrt(square) * (1 + b_share);
    spectrum.condition(j) = row_norm(system.inverse, j);
    if (partners_[j] >= j) continue;
    spectrum.condition(j) = spectrum.condition(partners_[j]);
    spectrum.radius(j) = spectrum.radius(partners_[j]);
    spectrum.sensitivity(j) = spectrum.sensitivity(partners_[j]);
  }
}

// Gives the members one value and orthonormal vectors, if that keeps the residuals small.
bool Solver::merge(Eigensystem& system, const Index* members, Index count) {
  const bool mirrored = clusters_.of(partners_[members[0]]) != clusters_.of(members[0]);
  const bool real = shape_.real && !mirrored;
  const Complex first = system.values()[members[0]];
  Complex offset = 0;
  basis_.resize(shape_.n, count);
  for (Index k = 0; k < count; ++k) {
    offset += system.values()[members[k]] - first;
    basis_.col(k) = system.x.col(members[k]);
  }
  Complex value = first + offset / static_cast<double>(count);
  if (real) value.imag(0);
  // A defective value splits by the square root of the rounding, and needs no search for vectors.
  if (misfit(value) * std::cbrt(shape_.eps) > 0.1) return false;
  const bool fits = orthonormalize(basis_) && misfit(value) <= 1;
  if (!fits && !take_null_vectors(value, count, real)) return false;
  for (Index k = 0; k < count; ++k) {
    system.values()[members[k]] = value;
    system.x.col(members[k]) = basis_.col(k);
    if (mirrored) mirror(system, members[k]);
  }
  return true;
}

void Solver::settle_clusters(Eigensystem& system) {
  const Index n = shape_.n;
  packable_ = false;
  defective_.assign(n, 0);
  // Rounding leaves a defective value with about the cube of this.
  const double most_row_norm = std::pow(shape_.eps, -1.0 / 6);
  bool changed = false;
  for (Index c = 0; c < clusters_.count(); ++c) {
    const Index* members = clusters_.members(c);
    const Index count = clusters_.size(c);
    if (count == 1 || clusters_.of(partners_[members[0]]) < c) continue;
    const bool merged = merge(system, members, count);
    changed |= merged;
    // Noise that has split a repeated value leaves a basis of vectors, which can still be carried.
    const auto independent = [&](Index j) { return row_norm(system.inverse, j) < most_row_norm; };
    if (merged || std::all_of(members, members + count, independent)) continue;
    for (Index k = 0; k < count; ++k) {
      defective_[members[k]] = defective_[partners_[members[k]]] = 1;
    }
  }
  if (changed) {
    find_residuals(system.x, system.values());
    measure(system);
  }
  for (Index j = 0; j < n; ++j) {
    if (defective_[j] == 0) continue;
    double radius = radii_[j];
    for (Index i = 0; i < n; ++i) {
      system.inverse(j, i) = 0;
      if (clusters_.of(i) != clusters_.of(j)) continue;
      radius = std::max(radius, 2 * modulus(system.values()[i] - system.values()[j]));
    }
    system.spectrum().radius(j) = radius;
    system.spectrum().sensitivity(j) = 0;
  }
}

}  // namespace tvsvd::eig::general
