#include "tracking/orthonormal/geometry.hpp"

#include "core/vectors.hpp"

namespace tvsvd::tracking {

template <class Field>
Orthonormal<Field>::Orthonormal(const Problem& problem, const Plan& plan, double eps)
    : problem_(problem),
      triplets_(plan.triplets),
      curves_(problem.curves()),
      eps_(eps),
      spectrum_(problem, plan, eps),
      tools_(plan.uses_lapack),
      left_overlaps_(problem.singular() ? triplets_ : 0, curves_),
      right_overlaps_(triplets_, curves_),
      left_work_(problem.left_length(), triplets_),
      right_work_(problem.columns, triplets_),
      scores_(curves_, curves_),
      rotation_(triplets_, triplets_),
      coupling_(triplets_, triplets_),
      cursors_(curves_),
      values_(triplets_) {}

template <class Field>
Index Orthonormal<Field>::count_clusters(const Sample& sample) {
  spectrum_.read(sample, triplets_);
  return spectrum_.clusters();
}

template <class Field>
double Orthonormal<Field>::strength(const double* values) const {
  double largest = 0;
  for (Index j = 0; j < triplets_; ++j) largest = std::max(largest, std::abs(values[j]));
  return largest;
}

template <class Field>
bool Orthonormal<Field>::uneventful(const double* before, const Sample& sample, bool turned) {
  const double largest = std::max(sample.values[0], -sample.values[triplets_ - 1]);
  for (Index cluster = 0; before == nullptr && cluster < spectrum_.clusters(); ++cluster) {
    const double* tied = sample.values + spectrum_.start(cluster);
    if (is_graded(tied[0], sample.values[spectrum_.start(cluster + 1) - 1], largest)) return false;
  }
  if (before == nullptr) return true;
  return spectrum_.well_separated(
      sample.values, triplets_, sample.noise,
      std::max(sample.tie_level, turned ? kFaintGap * eps_ * largest : 0));
}

template <class Field>
void Orthonormal<Field>::locate(const Sample& sample, Step& step) {
  step_ = &step;
  spectrum_.read(sample, triplets_);
  for (CurveStep& one : step.curves) {
    one.value = sample.values[one.source];
    one.leeway = 0;
  }
  classify();
}

template <class Field>
void Orthonormal<Field>::start(const Sample& sample, Step& step, Frame<Field>& next) {
  const Index n = problem_.columns;
  step_ = &step;
  history_ = nullptr;
  Sample exact = sample;
  exact.noise = {};
  spectrum_.read(exact, triplets_);
  for (Index j = 0; j < curves_; ++j) curve(j).value = spectrum_.value(j);
  for (Index cluster = 0; cluster < spectrum_.clusters(); ++cluster) {
    const Index first = spectrum_.start(cluster);
    const Index width = spectrum_.start(cluster + 1) - first;
    if (width == 1) {
      right_overlaps_(spectrum_.column(first), first) = 1;
      if (problem_.singular()) left_overlaps_(spectrum_.column(first), first) = 1;
      place_single(sample, first, next);
      continue;
    }
    for (Index p = 0; p < width; ++p) {
      std::copy_n(sample.right + spectrum_.column(first + p) * n, n, &right_work_(0, p));
    }
    tools_.canonical(right_work_.leftCols(width),
                     rotation_.topLeftCorner(width, end_of(cluster) - first));
    take_basis(exact, cluster, next);
  }
  place_zeros(nullptr, sample, 0, next);
  if (sample.noise.level > 0) spectrum_.read(sample, triplets_);
  classify();
  if (!spectrum_.distinct()) reorder_within_noise();
}

// Eigenvectors that the caller does not show start anywhere, on their side of those shown.
template <class Field>
void Orthonormal<Field>::adopt(Step& step, Frame<Field>& next) {
  step_ = &step;
  const Index given = problem_.rank;
  for (Index j = 0; j < given; ++j) values_[j] = curve(j).value.real();
  const auto [least, most] = std::minmax_element(values_.begin(), values_.begin() + given);
  const double largest = std::max(-*least, *most);
  const double gap = largest > 0 ? largest / 8 : 1;
  for (Index j = given; j < curves_; ++j) {
    curve(j).value = values_[j] = j - given < problem_.first ? *least - gap : *most + gap;
    next.right.col(j).setZero();
  }
  tools_.complete(next.right.leftCols(given), next.right.rightCols(curves_ - given));
  spectrum_.read({nullptr, values_.data(), nullptr, {}, problem_.tie_level}, curves_);
  for (Index place = 0; place < curves_; ++place) step.order[place] = spectrum_.column(place);
  classify();
}

template <class Field>
void Orthonormal<Field>::step(const History& history, const Frame<Field>& before,
                              const Sample& sample, Step& step, Frame<Field>& next) {
  step_ = &step;
  spectrum_.read(sample, triplets_);
  history_ = &history;
  match(history.order, before, sample);
  for (Index place = 0; place < curves_; ++place) {
    curve_at(place).value = spectrum_.value(place);
    curve_at(place).continuity = 0;
  }
  const double duration = history.since_change(step.elapsed);
  if (!keeps_places(step)) orient(history, sample, duration);

  for (Index cluster = 0; cluster < spectrum_.clusters(); ++cluster) {
    const Index first = spectrum_.start(cluster);
    if (spectrum_.start(cluster + 1) == first + 1) {
      place_single(sample, first, next);
    } else {
      place_cluster(sample, cluster, next);
      measure(before, first, end_of(cluster), next);
    }
  }
  if (spectrum_.first_zero() < curves_) {
    place_zeros(&before, sample, duration, next);
    measure(before, spectrum_.first_zero(), curves_, next);
  }
  for (CurveStep& one : step.curves) one.continuity = std::max(one.continuity, one.overlap);
  if (assigned_) find_rivals(history.order);
  if (problem_.polar) measure_polar_factor(history);
  classify();
  if (!spectrum_.distinct()) reorder_within_noise();
}

// The gauge: one common phase makes u_before* u + v_before* v positive.
template <class Field>
void Orthonormal<Field>::place_single(const Sample& sample, Index place, Frame<Field>& next) {
  const Index j = step_->order[place];
  CurveStep& step = curve(j);
  const Index i = step.source = spectrum_.column(place);
  const Field left = step.flip * left_overlaps()(i, j);
  const Field right = right_overlaps_(i, j);
  const Field phase = phase_of(left + right);
  step.factor = phase;
  if (problem_.singular()) {
    copy_times(sample.left + i * problem_.rows, phase, problem_.rows, &next.left(0, j));
  }
  copy_times(sample.right + i * problem_.columns, phase, problem_.columns, &next.right(0, j));
  step.overlap =
      std::min(std::real(times(conjugate(phase), left)), std::real(times(conjugate(phase), right)));
}

// The overlaps of the curves at some places, from their finished vectors.
template <class Field>
void Orthonormal<Field>::measure(const Frame<Field>& before, Index first, Index end,
                                 const Frame<Field>& next) {
  for (Index place = first; place < end; ++place) {
    const Index j = step_->order[place];
    CurveStep& step = curve(j);
    const Field right = inner(&before.right(0, j), &next.right(0, j), problem_.columns);
    const Field left = problem_.singular()
                           ? step.flip * inner(&before.left(0, j), &next.left(0, j), problem_.rows)
                           : right;
    step.overlap = std::min(std::real(left), std::real(right));
    step.alignment = std::sqrt(std::min(abs2(left), abs2(right)));
    step.continuity = std::min(step.continuity, step.alignment);
  }
}

// Two curves change places only once their gap has opened the other way by more than its radius.
template <class Field>
void Orthonormal<Field>::reorder_within_noise() const {
  const auto level = [&](Index place) {
    const double value = curve_at(place).value.real();
    return problem_.singular() ? std::max(value, 0.0) : value;
  };
  const auto rises = [&](Index p) {
    return level(p) - level(p - 1) > std::max(curve_at(p).radius, curve_at(p - 1).radius);
  };
  for (Index last = 1; last < curves_; ++last) {
    for (Index p = last; p > 0 && rises(p); --p) std::swap(step_->order[p], step_->order[p - 1]);
  }
}

// Notes which curves are tied, and how near each is to others beside the noise. Those that were
// steered have their radii already.
template <class Field>
void Orthonormal<Field>::classify() {
  const bool exact_in_noise = spectrum_.noisy() && !spectrum_.tolerant();
  const double faint = kFaintGap * eps_ * spectrum_.largest();
  step_->noisy = spectrum_.noisy();
  for (Index cluster = 0, place = 0; place < curves_; ++cluster) {
    const bool null = cluster == spectrum_.clusters();
    const Index first = place;
    const Index end = null ? curves_ : spectrum_.start(cluster + 1);
    const double value = spectrum_.value(place);
    double gap = place > 0 ? spectrum_.value(place - 1) - value : HUGE_VAL;
    if (end < spectrum_.size()) gap = std::min(gap, value - spectrum_.value(end));
    for (; place < std::min(end, curves_); ++place) {
      CurveStep& one = curve_at(place);
      one.cluster = null ? Position::kNull : cluster;
      one.tied = null || end > first + 1;
      one.obscured =
          exact_in_noise && !null &&
          (spectrum_.in_noise_floor(place) || spectrum_.has_neighbour(place, first, end));
      one.faint = (one.faint && one.leeway > 0) || gap < faint ||
                  (problem_.singular() && !null && value < faint);
      if (one.leeway > 0) continue;
      one.radius = std::max(spectrum_.rounding_tie(), kNoiseGap * spectrum_.noise(place, place));
      one.hidden = one.tied && spectrum_.has_neighbour(place, place, place + 1) ? 1 : 0;
    }
  }
}

template class Orthonormal<double>;
template class Orthonormal<Complex>;

}  // namespace tvsvd::tracking
