#include "eig/general_matcher.hpp"

#include <numeric>

#include "core/vectors.hpp"
#include "eig/general_tolerances.hpp"
#include "tracking/basis.hpp"
#include "tracking/thresholds.hpp"

namespace tvsvd::eig::general {

Matcher::Matcher(const tracking::Problem& problem)
    : n_(problem.columns),
      real_(problem.real),
      estimates_noise_(problem.estimates_noise),
      tie_level_(problem.tie_level),
      smooth_(problem.tolerates_noise || tie_level_ > 0),
      radii_(n_),
      defective_(n_),
      curve_of_(n_),
      predicted_(n_),
      spreads_(n_),
      y_norms_(n_),
      partners_(n_),
      carried_(n_),
      turns_(n_),
      overlaps_(n_, n_),
      distances_(n_, n_),
      costs_(n_, n_) {
  report_.columns.resize(n_);
  report_.phases.resize(n_);
  report_.causes.resize(n_);
}

Index Matcher::count_clusters(const Eigensystem& raw, double noise) {
  const auto spectrum = raw.spectrum();
  for (Index j = 0; j < n_; ++j) {
    radii_[j] = radius_of(spectrum, raw.inverse.data(), j, noise, tie_level_);
  }
  clusters_.find(raw.values(), radii_.data(), n_, kInfinity);
  defective_.assign(n_, 0);
  for (Index j = 0; j < n_; ++j) {
    if (!spectrum.defective(j)) continue;
    radii_[j] = radius_of(spectrum, raw.inverse.data(), j, noise, tie_level_);
    const Index cluster = clusters_.of(j);
    for (Index k = 0; k < clusters_.size(cluster); ++k)
      defective_[clusters_.members(cluster)[k]] = 1;
  }
  return clusters_.count();
}

void Matcher::take_columns(Curves& curves, const Eigensystem& raw) {
  for (Index i = 0; i < n_; ++i) {
    const Index j = report_.columns[i];
    curves.values[i] = raw.values()[j];
    std::copy_n(&raw.x(0, j), n_, &curves.x(0, i));
    copy_row(raw.inverse, j, curves.y, i);
    for (Index k = 0; k < n_ && defective_[j] != 0; ++k) curves.y(i, k) = 0;
    curves.radii[i] = radii_[j];
    carried_[i] = 0;
    curves.clusters[i] = clusters_.of(j);
    curves.defective[i] = defective_[j];
  }
  curves.vectors = curves.x;
}

void Matcher::adopt(Curves& curves, const Eigensystem& raw, double noise) {
  curves.rose_above_noise = count_clusters(raw, noise) > 1 && noise > 0;
  std::iota(report_.columns.begin(), report_.columns.end(), 0);
  take_columns(curves, raw);
  curves.moving = false;
  curves.slopes.assign(n_, 0);
  curves.events.forget_all();
  curves.events.advance(curves.positions(), report_.events);
}

void Matcher::begin(Curves& curves) {
  // Insertion sort: with a tolerance, the order is not one that std::sort may be given.
  std::vector<Index> order(n_);
  for (Index i = 0; i < n_; ++i) {
    Index place = i;
    for (; place > 0; --place) {
      const Index other = order[place - 1];
      const double radius = std::max(curves.radii[i], curves.radii[other]);
      if (!precedes(curves.values[i], curves.values[other], radius)) break;
      order[place] = other;
    }
    order[place] = i;
  }
  const Curves unsorted = curves;
  Vector<double> squares(n_);
  for (Index i = 0; i < n_; ++i) {
    const Index from = order[i];
    const Complex* vector = &unsorted.vectors(0, from);
    for (Index k = 0; k < n_; ++k) squares[k] = abs2(vector[k]);
    const Complex phase = phase_of(std::conj(vector[tracking::pivot_of(squares)]));
    copy_times(vector, phase, n_, &curves.vectors(0, i));
    curves.x.col(i) = unsorted.x.col(from);
    copy_row(unsorted.y, from, curves.y, i);
    curves.values[i] = unsorted.values[from];
    curves.radii[i] = unsorted.radii[from];
    curves.clusters[i] = unsorted.clusters[from];
    curves.defective[i] = unsorted.defective[from];
  }
  curves.moving = false;
  curves.slopes.assign(n_, 0);
  curves.events.forget_all();
  curves.events.advance(curves.positions(), report_.events);
  report_.plain = false;
  report_.overlap = 1;
  report_.causes.assign(n_, Cause::kNone);
  report_.events.clear();
}

// Whether noise alone would give values of this size. Their squares then sum to about n^2 / 2.
bool Matcher::swamped(const Eigensystem& raw, double noise) const {
  if (!estimates_noise_ || n_ == 1 || noise == 0) return false;
  double squares = 0;
  for (Index j = 0; j < n_; ++j) {
    if (raw.spectrum().defective(j)) return false;
    squares += abs2(raw.values()[j] / (noise * gain_of(raw, j)));
  }
  return squares < static_cast<double>(2 * n_ * n_);
}

void Matcher::fix_phases(Curves& curves) {
  // The matching looks at the carried basis, so only this test sees a cluster's own vectors jump.
  constexpr double kLeastInCluster = 0.8;
  report_.overlap = 1;
  for (Index i = 0; i < n_; ++i) {
    Complex* vector = &curves.vectors(0, i);
    const Complex agreement = inner(vector, &last_vectors_(0, i), n_);
    const double overlap = std::sqrt(abs2(agreement));
    report_.phases[i] = overlap > epsilon<double> ? agreement / overlap : 1;
    copy_times(vector, report_.phases[i], n_, vector);
    report_.overlap = std::min(report_.overlap, overlap);
    turns_[i] = 1 - abs2(overlap);
    if (report_.causes[i] != Cause::kNone) continue;
    const bool raw_in_cluster = carried_[i] == 0 && clusters_.size(curves.clusters[i]) > 1;
    if ((raw_in_cluster || were_defective_[i] != 0) && overlap < kLeastInCluster) {
      report_.causes[i] = raw_in_cluster ? Cause::kNoise : Cause::kCoarse;
    } else if (overlap < tracking::kLostOverlap) {
      report_.causes[i] = Cause::kCoarse;
    }
  }
}

// Beside an exceptional point a gap is as small, but the vectors are parallel and turn by right.
void Matcher::note_faint_gaps(const Curves& curves) {
  constexpr double kParallel = 0.999;
  for (Index i = 0; i < n_; ++i) {
    for (Index k = 0; k < i; ++k) {
      const Complex gap = curves.values[i] - curves.values[k];
      if (gap == 0.0 || curves.defective[i] != 0 || curves.defective[k] != 0) continue;
      if (within(gap, kFaintRadii * std::min(curves.radii[i], curves.radii[k])) &&
          abs2(inner(&curves.vectors(0, i), &curves.vectors(0, k), n_)) < kParallel) {
        faint_[i] = faint_[k] = 1;
      }
    }
  }
}

// Clean data has small gaps too, so one counts only where a vector turned far more than the others.
void Matcher::blame_faint_noise() {
  double usual = 0;
  for (Index i = 0; i < n_; ++i) usual = std::max(usual, faint_[i] == 0 ? turns_[i] : 0);
  for (Index i = 0; i < n_; ++i) {
    if (faint_[i] == 0 || were_defective_[i] != 0 || defective_[report_.columns[i]] != 0) continue;
    if (report_.causes[i] != Cause::kNone ||
        turns_[i] > tracking::kSlightTurn + tracking::kSuddenTurn * usual) {
      report_.causes[i] = Cause::kNoise;
    }
  }
}

void Matcher::step(Curves& curves, const Eigensystem& raw, double noise, double elapsed) {
  count_clusters(raw, noise);
  last_values_ = curves.values;
  were_defective_ = curves.defective;
  for (Index i = 0; i < n_; ++i) {
    const Complex move = curves.slopes[i] * elapsed;
    predicted_[i] = curves.values[i] + move;
    spreads_[i] = modulus(move) / 2 + curves.radii[i];
  }
  report_.causes.assign(n_, Cause::kNone);
  report_.events.clear();
  coalesced_.clear();
  curves.rose_above_noise |= noise > 0 && clusters_.count() > 1;
  const bool unrelated = !curves.rose_above_noise && swamped(raw, noise);
  if (unrelated && n_ > tracking::kCheapToMatch) {
    adopt(curves, raw, noise);
    report_.causes.assign(n_, Cause::kUnrelated);
    report_.overlap = 0;
    report_.plain = false;
    return;
  }
  if (!match_nearest(curves, raw)) {
    find_traces(curves, raw);
    find_costs(curves, raw);
    scores_ = -costs_;
    std::copy_n(assignment_.solve(scores_.data(), n_), n_, report_.columns.begin());
    partners_.assign(n_, -1);
    settle_pairs(curves, raw);
    judge(curves);
    if (real_) judge_symmetry(curves, raw);
  }

  report_.plain = clusters_.all_single();
  for (Index i = 0; i < n_ && !report_.plain; ++i) {
    curve_of_[report_.columns[i]] = i;
    y_norms_[i] = row_norm(curves.y, i);
  }
  const bool may_be_faint = estimates_noise_ && noise == 0;
  faint_.assign(n_, 0);
  if (may_be_faint) note_faint_gaps(curves);
  last_vectors_.swap(curves.vectors);
  take_columns(curves, raw);
  for (Index c = 0; c < clusters_.count() && !report_.plain; ++c) {
    if (clusters_.size(c) == 1 || defective_[clusters_.members(c)[0]] != 0) continue;
    carry_cluster(curves, raw, c, noise);
  }
  if (real_ && smooth_ && !report_.plain) restore_conjugates(curves, raw);
  fix_phases(curves);
  if (may_be_faint) {
    note_faint_gaps(curves);
    blame_faint_noise();
  }

  curves.moving = true;
  for (Index i = 0; i < n_; ++i) {
    curves.note_move(i, curves.values[i] - last_values_[i], elapsed);
    if (unrelated) report_.causes[i] = Cause::kUnrelated;
    if (report_.causes[i] != Cause::kNone) curves.events.forget(i);
  }
  for (const auto& [first, second] : coalesced_) {
    if (curves.events.anchor(first, second).age == 0) continue;
    curves.events.coalesce(first, second, curves.positions(), report_.events);
  }
  curves.events.advance(curves.positions(), report_.events);
}

}  // namespace tvsvd::eig::general
