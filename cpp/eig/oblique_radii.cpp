// How far rounding and noise may have moved each value. Nothing here changes when the states are
// rescaled, except what a level for all entries means.
#include "eig/general_tolerances.hpp"
#include "eig/oblique.hpp"

namespace tvsvd::eig::general {

// The sum G of the projectors' magnitudes changes with the units as the matrix does, so weights
// with w_b / w_a = sqrt(G_ab / G_ba) undo them. They are taken along the most strongly coupled
// states.
void Oblique::choose_weights() {
  constexpr double kDecoupled = 1e-12;
  Matrix<double> right(n_, n_);
  Matrix<double> left(n_, n_);
  Matrix<double> sum = Matrix<double>::Zero(n_, n_);
  for (Index j = 0; j < n_; ++j) {
    // A repeated value has one projector, whichever basis it came in.
    std::vector<Index> equal;
    for (Index i = 0; i < n_; ++i) {
      if (value(i) == value(j)) equal.push_back(i);
    }
    for (Index a = 0; a < n_; ++a) {
      right(j, a) = equal.size() == 1 ? modulus(sample_.right[a + j * n_]) : 0;
      left(j, a) = modulus(sample_.left[a + j * n_]);
      for (Index b = 0; b < n_ && equal.size() > 1 && equal[0] == j; ++b) {
        Complex entry = 0;
        for (const Index i : equal)
          entry += times(sample_.right[a + i * n_], std::conj(sample_.left[b + i * n_]));
        sum(a, b) += modulus(entry);
      }
    }
  }
  tracking::BasisTools<double>(true).product(right, Op::kAdjoint, left, sum, 1, 1);
  weights_.assign(n_, 1);
  std::vector<double> coupling(n_, kDecoupled);  // To the states done so far, which have -1.
  for (Index done = 0; done < n_; ++done) {
    const Index a = std::max_element(coupling.begin(), coupling.end()) - coupling.begin();
    coupling[a] = -1;
    for (Index b = 0; b < n_; ++b) {
      const double own = sum(a, b) * sum(b, a) / (sum(a, a) * sum(b, b) + 1e-6);
      if (coupling[b] < 0 || !(own > coupling[b] * (1 + 1e-6))) continue;
      coupling[b] = own;
      weights_[b] = std::clamp(weights_[a] * std::sqrt(sum(a, b) / sum(b, a)), 1e-70, 1e70);
    }
  }
}

double Oblique::cosine(const Complex* x, const Complex* y) const {
  Complex product = 0;
  double x_square = 0;
  double y_square = 0;
  for (Index a = 0; a < n_; ++a) {
    product += times(std::conj(x[a] * weights_[a]), y[a] * weights_[a]);
    x_square += abs2(x[a] * weights_[a]);
    y_square += abs2(y[a] * weights_[a]);
  }
  return std::sqrt(abs2(product) / (x_square * y_square));
}

double Oblique::condition(const Complex* left, const Complex* right) const {
  double left_square = 0;
  double right_square = 0;
  for (Index a = 0; a < n_; ++a) {
    left_square += abs2(left[a]) / abs2(weights_[a]);
    right_square += abs2(right[a] * weights_[a]);
  }
  return std::sqrt(left_square * right_square);
}

// Leaves in noises_ the standard deviation of left_i* B^-1 (A - value B) right_j. The values are
// those of the raw `columns`, or of all.
void Oblique::project_noise(const Complex* left, const Complex* right, const Index* columns,
                            Index count) {
  const auto column = [&](Index k) { return columns == nullptr ? k : columns[k]; };
  const bool pencil = problem_.rows > n_;
  const tracking::Noise& noise = sample_.noise;
  noises_.resize(count, count);
  if (noise.pattern->variances == nullptr) {
    // The level is a mean over all of [A B], and the noise is taken to be A's.
    for (Index i = 0; i < count; ++i) {
      const double gain = spectrum().sensitivity(column(i)) / spectrum().condition(column(i));
      const double square = real_inner(left + i * n_, left + i * n_, n_) * (pencil ? 2 : 1);
      for (Index j = 0; j < count; ++j) noises_(i, j) = noise.level * gain * std::sqrt(square);
    }
    return;
  }
  if (pencil) {
    // The drivers read [A B] transposed, so this is the adjoint of B.
    const Complex* entries = (*sample_.matrix)();
    pencil_.resize(n_, n_);
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) pencil_(i, j) = std::conj(entries[n_ + i + j * 2 * n_]);
    }
    inverter_.invert(pencil_, images_);
    duals_.resize(n_, count);
    tools_.product(images_, Op::kNone, View(left, n_, count), duals_);
    images_.resize(2 * n_, 1);
  }
  projection_.reset(count);
  for (Index k = 0; k < count; ++k) {
    const Complex* x = right + k * n_;
    if (pencil) copy_times(x, value(column(k)), n_, std::copy_n(x, n_, images_.data()));
    projection_.set(k, pencil ? &duals_(0, k) : left + k * n_, pencil ? images_.data() : x);
  }
  const Matrix<double>& variances = projection_.variances(*noise.pattern);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < count; ++i) noises_(i, j) = noise.level * std::sqrt(variances(i, j));
  }
}

// Adds a bound on the noise to the radii, if that is plainly too small to matter.
bool Oblique::bound_radii() {
  constexpr double kPlainly = 100;
  const double unit = tracking::kNoiseGap * sample_.noise.largest() * 3;
  for (Index j = 0; j < n_; ++j) {
    const double reach = kPlainly * unit * spectrum().sensitivity(j);
    if (std::abs(problem_.growth(value(j))) <= reach) return false;
    for (Index i = 0; i < n_; ++i) {
      if (i != j && within(value(i) - value(j), reach)) return false;
    }
  }
  for (Index j = 0; j < n_; ++j) radii_[j] += unit * spectrum().sensitivity(j);
  return true;
}

void Oblique::find_radii(const Sample& sample) {
  constexpr double kMostTieLevels = 16;
  sample_ = sample;
  bool faint = !problem_.tolerates_noise;
  for (Index j = 0; j < n_; ++j) {
    radii_[j] = spectrum().radius(j);
    disturbed_[j] = 0;
    const double bound = tracking::kNoiseGap * sample.noise.largest() * spectrum().sensitivity(j);
    faint &= bound < tracking::kFaintRadii * radii_[j] || spectrum().defective(j);
    if (sample.tie_level == 0) continue;
    const double gain =
        spectrum().defective(j) ? 0 : spectrum().sensitivity(j) / spectrum().condition(j);
    const double own = condition(sample.left + j * n_, sample.right + j * n_) * gain;
    radii_[j] += sample.tie_level * std::clamp(own, 1.0, kMostTieLevels);
  }
  noisy_ = sample.noise.level > 0 && !faint;
  if (!noisy_ || bound_radii()) return;
  project_noise(sample.left, sample.right, nullptr, n_);
  noisy_ = false;
  for (Index j = 0; j < n_; ++j) {
    if (spectrum().defective(j)) continue;
    // Near an exceptional point it is the squared gap that noise moves, so the gap must be three
    // times as wide to be as sure.
    const double skew = 1 - 1 / abs2(condition(sample.left + j * n_, sample.right + j * n_));
    const double levels = tracking::kNoiseGap * (1 + 2 * abs2(skew));
    double radius = levels * noises_(j, j);
    for (Index i = 0; i < n_; ++i) {
      const double coupling = std::sqrt(noises_(i, j)) * std::sqrt(noises_(j, i));
      const double reach = (smooth_ ? std::max(levels, kCarriedCouplings) : levels) * coupling;
      if (i == j || !within(value(i) - value(j), reach)) continue;
      radius = std::max(radius, 1.01 * modulus(value(i) - value(j)));
      disturbed_[j] = 1;
    }
    // Exact factors are warned of such noise only where a vector jumps.
    if (!problem_.tolerates_noise && radius < tracking::kFaintRadii * spectrum().radius(j)) {
      disturbed_[j] = 0;
      continue;
    }
    radii_[j] += radius;
    noisy_ = true;
  }
}

// Two values with parallel vectors lie on an exceptional point if faint noise could have split
// them.
void Oblique::note_defective() {
  constexpr double kParallel = 0.9995;
  for (Index j = 0; j < n_; ++j) defective_[j] = static_cast<char>(spectrum().defective(j));
  for (Index j = 0; j < n_; ++j) {
    for (Index i = 0; i < j; ++i) {
      const Complex gap = value(i) - value(j);
      const double faint =
          tracking::kFaintRadii * std::min(spectrum().radius(i), spectrum().radius(j));
      if (!within(gap, faint)) continue;
      // Noise that splits a tie can make its vectors parallel too, but couples them weakly.
      const double cosine = this->cosine(sample_.right + i * n_, sample_.right + j * n_);
      const double noise =
          tracking::kNoiseGap * sample_.noise.largest() * spectrum().sensitivity(j);
      if (cosine < kParallel || modulus(gap) < (faint + noise) * (1 - abs2(cosine))) continue;
      for (const Index k : {i, j}) {
        defective_[k] = 1;
        radii_[k] = std::max(radii_[k], 2 * modulus(gap));
      }
    }
  }
}

// The weights of another stream must not show.
Index Oblique::count_clusters(const Sample& sample) {
  sample_ = sample;
  choose_weights();
  find_clusters(sample);
  return clusters_.count();
}

void Oblique::find_clusters(const Sample& sample) {
  find_radii(sample);
  note_defective();
  clusters_.find(reinterpret_cast<const Complex*>(sample.values), radii_.data(), n_, HUGE_VAL);
  for (Index j = 0; j < n_; ++j) {
    if (defective_[j] == 0) continue;
    if (spectrum().defective(j)) radii_[j] = spectrum().radius(j) + sample.tie_level;
    const Index cluster = clusters_.of(j);
    for (Index k = 0; k < clusters_.size(cluster); ++k)
      defective_[clusters_.members(cluster)[k]] = 1;
  }
}

}  // namespace tvsvd::eig::general
