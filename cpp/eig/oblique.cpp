#include "eig/oblique.hpp"

#include "eig/general_tolerances.hpp"

namespace tvsvd::eig::general {

Oblique::Oblique(const tracking::Problem& problem, double eps)
    : problem_(problem),
      n_(problem.columns),
      eps_(eps),
      smooth_(problem.tolerates_noise || problem.tie_level > 0),
      projection_(problem, false, true),
      weights_(n_, 1.0),
      radii_(n_),
      defective_(n_),
      disturbed_(n_),
      curve_of_(n_),
      predicted_(n_),
      partners_(n_),
      carried_(n_),
      has_projector_(n_) {}

// The root mean square of their parts. Noise alone does not make a value defective.
double Oblique::strength(const double* values) const {
  const Spectrum<const double> raw{values, n_};
  double unit = std::numeric_limits<double>::min();
  for (Index e = 0; e < 2 * n_; ++e) unit = std::max(unit, std::abs(values[e]));
  double squares = 0;
  for (Index j = 0; j < n_; ++j) {
    if (raw.defective(j)) return std::numeric_limits<double>::max();
    squares += abs2(raw.value(j) / unit);
  }
  return unit * std::sqrt(squares / static_cast<double>(2 * n_));
}

// By the circular law, the values of noise fill a disc of sqrt(n) times its level. This is twice
// their strength. An entry's error counts with that of its mirror image, whatever the units are.
double Oblique::strength_of_noise(const Sample& sample) const {
  const Spectrum<const double> raw{sample.values, n_};
  if (sample.noise.level == 0 || raw.defective(0)) return 0;
  double gain = HUGE_VAL;  // Of a pencil's B.
  for (Index j = 0; j < n_; ++j) gain = std::min(gain, raw.sensitivity(j) / raw.condition(j));
  const double* variances = sample.noise.pattern->variances;
  auto sum = static_cast<double>(variances == nullptr ? problem_.rows * n_ : 0);
  for (Index i = 0; i < n_ && variances != nullptr; ++i) {
    for (Index j = 0; j < n_; ++j)
      sum += std::sqrt(variances[i * problem_.rows + j] * variances[j * problem_.rows + i]);
  }
  const auto n = static_cast<double>(n_);
  return (std::sqrt(n) + 0.5) * sample.noise.level * gain * std::sqrt(sum) / n;
}

bool Oblique::uneventful(const double* before, const Sample& sample, bool /*turned*/) {
  find_radii(sample);
  const Spectrum<const double> earlier{before, n_};
  bool quiet = true;
  for (Index j = 0; j < n_; ++j) {
    const Complex now = value(j);
    const Complex then = earlier.value(j);
    const double zero = tracking::kRadiusForSign * radii_[j];
    const double growth = problem_.growth(now);
    const double old_growth = problem_.growth(then);
    quiet &= std::abs(old_growth) <= zero ? std::abs(growth) <= zero
                                          : std::copysign(1.0, old_growth) * growth > zero;
    for (Index i = 0; i < j; ++i) {
      const Complex gap = now - value(i);
      const Complex old_gap = then - earlier.value(i);
      // Squares that leave the range make this false, and the step is then judged.
      quiet &= gap.real() * old_gap.real() + gap.imag() * old_gap.imag() >
               tracking::kOnCrossing * abs2(old_gap);
      quiet &= abs2(gap) > abs2(std::max({radii_[i], radii_[j],
                                          tracking::kFaintRadii * std::max(spectrum().radius(i),
                                                                           spectrum().radius(j))}));
    }
  }
  return quiet;
}

void Oblique::locate(const Sample& sample, Step& step) {
  step_ = &step;
  find_radii(sample);
  for (CurveStep& one : step.curves) {
    one.value = value(one.source);
    one.radius = radii_[one.source];
  }
  find_faint_gaps();
}

void Oblique::find_faint_gaps() {
  step_->noisy = noisy_;
  for (Index i = 0; i < n_; ++i) {
    CurveStep& one = curve(i);
    one.faint = false;
    for (Index k = 0; k < i && !noisy_; ++k) {
      const Complex gap = one.value - curve(k).value;
      if (within(gap, tracking::kFaintRadii * std::min(one.radius, curve(k).radius)) &&
          gap != 0.0 && !one.defective && !curve(k).defective) {
        one.faint = curve(k).faint = true;
      }
    }
  }
}

void Oblique::take_columns(Frame& next) {
  for (Index i = 0; i < n_; ++i) {
    CurveStep& one = curve(i);
    const Index j = one.source;
    one.value = value(j);
    one.radius = radii_[j];
    one.cluster = clusters_.of(j);
    one.tied = !alone(j);
    one.hidden = one.tied ? 1 : 0;
    one.defective = defective_[j] != 0;
    one.factor = 1;
    one.leeway = 0;
    curve_of_[j] = i;
    carried_[i] = 0;
    std::copy_n(sample_.right + j * n_, n_, &next.basis(0, i));
    copy_times(sample_.left + j * n_, Complex(one.defective ? 0 : 1), n_, &next.left(0, i));
  }
  next.right = next.basis;
}

void Oblique::start(const Sample& sample, Step& step, Frame& next) {
  step_ = &step;
  count_clusters(sample);
  next.weights = weights_;
  for (Index i = 0; i < n_; ++i) curve(i).source = i;
  take_columns(next);
  for (Index c = 0; c < clusters_.count(); ++c) choose_basis(c, next);
  find_faint_gaps();
}

// Without the matrix, the radii come from the values and the condition numbers alone.
void Oblique::adopt(Step& step, Frame& next) {
  step_ = &step;
  std::vector<double> reals(kRealsPerValue * n_);
  const Spectrum<double> raw{reals.data(), n_};
  double largest = 0;
  for (Index j = 0; j < n_; ++j) {
    normalize(&next.right(0, j), n_);
    raw.set_value(j, curve(j).value);
    largest = std::max(largest, modulus(curve(j).value));
    curve(j).source = j;
  }
  new_x_ = next.right;
  inverter_.invert(new_x_, block_);
  own_left_ = block_.adjoint();
  sample_ = {own_left_.data(), reals.data(), new_x_.data(), {}, problem_.tie_level};
  choose_weights();
  next.weights = weights_;
  const double defective_condition = 1 / std::sqrt(eps_);
  for (Index j = 0; j < n_; ++j) {
    raw.condition(j) = row_norm(block_, j);
    const double condition = this->condition(&own_left_(0, j), &new_x_(0, j));
    raw.radius(j) = 4 * kDataRounding * eps_ * std::min(condition, defective_condition) * largest;
    bool close = false;
    for (Index i = 0; i < n_; ++i)
      close |= i != j && within(raw.value(i) - raw.value(j), raw.radius(j));
    raw.sensitivity(j) = close && condition > defective_condition / 100 ? 0 : raw.condition(j);
  }
  find_clusters(Sample(sample_));
  take_columns(next);
}

// Insertion sort: with a tolerance, the order is not one that std::sort may be given.
void Oblique::order_first(Step& step) const {
  for (Index i = 0; i < n_; ++i) {
    const CurveStep& one = step.curves[i];
    Index place = i;
    for (; place > 0; --place) {
      const CurveStep& other = step.curves[step.order[place - 1]];
      if (!precedes(one.value, other.value, std::max(one.radius, other.radius))) break;
      step.order[place] = step.order[place - 1];
    }
    step.order[place] = i;
  }
}

void Oblique::fix_phases(const History& history, const Frame& before, Frame& next) {
  // The matching looks at the carried basis, so only this test sees a cluster's own vectors jump.
  constexpr double kLeastInCluster = 0.8;
  for (Index i = 0; i < n_; ++i) {
    CurveStep& one = curve(i);
    Complex* vector = &next.right(0, i);
    const Complex agreement = inner(vector, &before.right(0, i), n_);
    const double cosine = this->cosine(vector, &before.right(0, i));
    one.factor = phase_of(agreement);
    copy_times(vector, one.factor, n_, vector);
    // At an exceptional point that the samples resolve, the two vectors are nearly parallel.
    const bool defective = one.defective || history.curves[i].defective || partners_[i] >= 0;
    const bool raw_in_cluster = one.tied && carried_[i] == 0;
    // Those of a multiple root part in a way that no sample beside it resolves.
    const bool passes = one.defective != history.curves[i].defective;
    if (!passes && (defective || abs2(one.alignment) < 1 - kLinkedDistance)) {
      one.alignment = std::min(one.alignment, cosine);
    }
    one.overlap = one.continuity = one.alignment;
    if (defective && !passes && cosine < kLeastInCluster) one.continuity = 0;
    one.obscured = raw_in_cluster && !one.defective &&
                   (cosine < kLeastInCluster || (disturbed_[one.source] != 0 && !smooth_));
  }
}

void Oblique::step(const History& history, const Frame& before, const Sample& sample, Step& step,
                   Frame& next) {
  step_ = &step;
  weights_ = next.weights = before.weights;
  find_clusters(sample);
  partners_.assign(n_, -1);
  if (step.unrelated && n_ > tracking::kCheapToMatch) {
    for (Index i = 0; i < n_; ++i) curve(i).source = i;
    take_columns(next);
    return fix_phases(history, before, next);
  }
  // A warm start leaves an inverse that is only good enough for matching, but a basis that is
  // carried through a tie passes its errors on to the result.
  if (!clusters_.all_single() && std::count(defective_.begin(), defective_.end(), 1) == 0) {
    new_x_ = right();
    inverter_.invert(new_x_, block_);
    own_left_ = block_.adjoint();
    sample_.left = own_left_.data();
  }
  match(history, before);
  take_columns(next);
  if (!clusters_.all_single()) {
    for (Index c = 0; c < clusters_.count(); ++c) carry_cluster(history, before, c, next);
    if (problem_.real && smooth_) restore_conjugates(next);
  }
  fix_phases(history, before, next);
  find_faint_gaps();
}

}  // namespace tvsvd::eig::general
