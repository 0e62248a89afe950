#include "tracking/orthonormal/spectrum.hpp"

namespace tvsvd::tracking {

template <class Field>
Spectrum<Field>::Spectrum(const Problem& problem, const Plan& plan, double eps)
    : problem_(problem),
      curves_(problem.curves()),
      relative_tie_(tie_tolerance(eps, problem.rows)),
      relative_zero_(zero_tolerance(eps, problem.rows)),
      // Hermitian noise has equal entries in pairs, which doubles the variance of the coupling.
      factor_(problem.singular() ? 1 : std::sqrt(2.0)),
      projection_(problem, !is_complex<Field>, plan.uses_lapack),
      floors_(curves_) {
  for (Index place = 0; place < curves_; ++place) {
    floors_[place] = std::sqrt(static_cast<double>(problem.rows - place)) +
                     std::sqrt(static_cast<double>(problem.columns - place));
  }
}

template <class Field>
void Spectrum<Field>::read(const RawSample<Field>& sample, Index count) {
  columns_.resize(count);
  values_.resize(count);
  starts_.resize(count + 1);
  for (Index next = 0; next < count; ++next) {
    Index place = next;
    for (; place > 0 && values_[place - 1] < sample.values[next]; --place) {
      values_[place] = values_[place - 1];
      columns_[place] = columns_[place - 1];
    }
    values_[place] = sample.values[next];
    columns_[place] = next;
  }
  largest_ = std::max(values_[0], -values_[count - 1]);
  tie_level_ = sample.tie_level;
  bound_ = sample.noise.largest() * factor_;
  if (problem_.tolerates_noise && kNoiseGap * bound_ > rounding_zero()) {
    // It could lift a zero out of its tolerance. The factors have rounding errors of their own.
    bound_ = std::max(bound_, rounding_tie() / kNoiseGap);
  } else if (kNoiseGap * bound_ <= rounding_tie()) {
    bound_ = 0;
  }
  by_pair_ = noisy() && sample.noise.pattern->variances != nullptr && sample.right != nullptr &&
             !well_separated(values_.data(), count, sample.noise, 0);
  if (by_pair_) measure_noise(sample);
  if (tolerant()) {
    group_within_noise();
  } else {
    group_within_rounding();
  }
}

// A wide matrix's left vectors run along the caller's columns, so its result is transposed.
template <class Field>
const Matrix<double>& Spectrum<Field>::variances(const Noise& noise, Index count, const Field* left,
                                                 const Field* right, const Index* columns) {
  projection_.reset(count);
  for (Index p = 0; p < count; ++p) {
    const Index j = columns == nullptr ? p : columns[p];
    const Field* v = right + j * problem_.columns;
    const Field* u = problem_.singular() ? left + j * problem_.rows : v;
    projection_.set(p, problem_.wide ? v : u, problem_.wide ? u : v);
  }
  return projection_.variances(*noise.pattern);
}

template <class Field>
void Spectrum<Field>::measure_noise(const RawSample<Field>& sample) {
  const double level = sample.noise.level * factor_;
  const double least = problem_.tolerates_noise ? rounding_tie() / kNoiseGap : 0;
  seen_ = size();
  while (problem_.singular() && seen_ > 0 && values_[seen_ - 1] <= relative_zero_ * largest_)
    --seen_;
  const Matrix<double>& squares =
      variances(sample.noise, seen_, sample.left, sample.right, columns_.data());
  const auto rows = static_cast<double>(problem_.rows);
  const auto columns = static_cast<double>(problem_.columns);
  const auto rest = [&](double size) { return std::max(size - static_cast<double>(seen_), 1.0); };
  // The last row and column are sums, over what is left of the longer side and the shorter.
  const double down = 1 / rest(problem_.wide ? columns : rows);
  const double across = 1 / rest(problem_.wide ? rows : columns);
  noises_.resize(seen_ + 1, seen_ + 1);
  floor_noises_.resize(seen_ + 1);
  for (Index q = 0; q <= seen_; ++q) {
    for (Index p = 0; p <= q; ++p) {
      double square = (squares(p, q) + squares(q, p)) / 2;
      if (q == seen_)
        square =
            p == q ? square * down * across : (squares(p, q) * across + squares(q, p) * down) / 2;
      noises_(p, q) = noises_(q, p) = std::max(level * std::sqrt(std::max(square, 0.0)), least);
    }
    floor_noises_[q] = noises_(q, q);
    if (!problem_.singular() || q >= std::min(seen_, curves_)) continue;
    double row = 0;
    double column = 0;
    for (Index p = q; p <= seen_; ++p) {
      row += squares(q, p);
      column += squares(p, q);
    }
    floor_noises_[q] =
        std::max(noises_(q, q), level * (std::sqrt(row) + std::sqrt(column)) / floors_[q]);
  }
}

template <class Field>
void Spectrum<Field>::project(const Noise& noise, const Field* left, const Field* right,
                              Index count, double unit, Matrix<double>& out) {
  const double level = noise.level * factor_ / unit;
  out.setConstant(count + 1, count + 1, level);
  if (noise.pattern->variances == nullptr) return;
  const Matrix<double>& squares = variances(noise, count, left, right, nullptr);
  for (Index q = 0; q < count; ++q) {
    for (Index p = 0; p <= q; ++p) {
      out(p, q) = out(q, p) = level * std::sqrt(std::max(squares(p, q) + squares(q, p), 0.0) / 2);
    }
  }
}

template <class Field>
bool Spectrum<Field>::has_neighbour(Index place, Index first, Index end) const {
  const auto near = [&](Index other, double noise) {
    return std::abs(values_[other] - values_[place]) <= kNoiseGap * noise;
  };
  for (Index p = first - 1; p >= 0 && near(p, bound_); --p) {
    if (near(p, noise(p, place))) return true;
  }
  for (Index p = end; p < size() && near(p, bound_); ++p) {
    if (near(p, noise(p, place))) return true;
  }
  return false;
}

template <class Field>
bool Spectrum<Field>::well_separated(const double* values, Index count, const Noise& noise,
                                     double gap) const {
  const bool tolerant = problem_.tolerates_noise;
  const double level = noise.largest();
  const double least = std::max(gap, (tolerant ? kClusterGap : kNoiseGap) * level * factor_);
  const double margin = tolerant ? kNullMargin : kFloorMargin;
  const double unit =
      problem_.singular() ? (tolerant && is_complex<Field> ? kApproach : 1) * level : 0;
  for (Index place = 0; place < curves_; ++place) {
    if (place + 1 < count && values[place] - values[place + 1] <= least) return false;
    if (unit > 0 && values[place] <= (floors_[place] + margin) * unit) return false;
  }
  return !problem_.singular() || values[curves_ - 1] > gap;
}

// A cluster's whole width is bounded, not its gaps, so a long chain cannot spoil the residual.
template <class Field>
void Spectrum<Field>::group_within_rounding() {
  const double tie = rounding_tie();
  const double zero = problem_.singular() ? rounding_zero() : -HUGE_VAL;
  clusters_ = 0;
  for (Index first = 0; first < curves_ && values_[first] > zero; first = starts_[clusters_]) {
    Index end = first + 1;
    while (end < size() && values_[end] > zero && values_[first] - values_[end] <= tie) ++end;
    starts_[++clusters_] = end;
    share_mean(&values_[first], end - first);
  }
}

// Here chains are allowed, since steering bounds the residual. One that reaches down to the noise
// floor is part of it.
template <class Field>
void Spectrum<Field>::group_within_noise() {
  // A zero that is not followed may have no vectors to mix with.
  Index usable = size();
  while (problem_.singular() && usable > curves_ && values_[usable - 1] <= rounding_zero())
    --usable;
  clusters_ = 0;
  for (Index first = 0; first < curves_; first = starts_[clusters_]) {
    Index end = first + 1;
    for (Index p = first; p < end; ++p) {
      if (problem_.singular() && p < curves_ && values_[p] < floor(p, kNullMargin)) return;
      for (Index q = end; q < usable && values_[p] - values_[q] < kClusterGap * bound_; ++q) {
        // At a tie the raw vectors line up with the noisiest entries, and then seem uncoupled.
        const double reach = std::max({noise(p, q), noise(p, p) / 2, noise(q, q) / 2});
        if (values_[p] - values_[q] < kClusterGap * reach) end = q + 1;
      }
    }
    starts_[++clusters_] = end;
  }
}

template class Spectrum<double>;
template class Spectrum<Complex>;

}  // namespace tvsvd::tracking
