// Which raw column continues which curve, and how well they agree.
//
// A curve and a raw column are compared in three ways. The chief one is tr(P Q) of their spectral
// projectors, which is 1 for the same mode and 0 for another, whatever the scaling. For orthogonal
// vectors it is their squared cosine. Near a defective matrix the projectors are huge and that
// fails, so the angle between the vectors and the distance from the extrapolated value count too.
#include "eig/general_tolerances.hpp"
#include "eig/oblique.hpp"

namespace tvsvd::eig::general {
namespace {

constexpr double kTilt = 0.618;  // No simple direction is square to (1, kTilt).

// The convention at an exceptional point: the value that is farther from the real axis continues
// as the one that is farther right, and the other way round. Of a conjugate pair the upper value
// counts as farther. Returns whether the new gap obeys it.
bool obeys_convention(Complex old_gap, Complex new_gap, Complex middle) {
  const bool below = middle.imag() < -0.01 * modulus(new_gap);
  const auto ahead = [&](Complex gap) {
    return gap.real() + (below ? -kTilt : kTilt) * gap.imag() > 0;
  };
  return ahead(old_gap) == ahead(new_gap);
}

}  // namespace

void Oblique::match(const History& history, const Frame& before) {
  const double duration = history.since_change(step_->elapsed);
  for (Index i = 0; i < n_; ++i) {
    predicted_[i] = history.curves[i].value + history.curves[i].slopes[0] * duration;
  }
  if (match_nearest(history, before)) return;
  find_traces(history, before);
  find_costs(history, before);
  const Index* columns = assign(scores_, nullptr);
  for (Index i = 0; i < n_; ++i) curve(i).source = columns[i];
  for (Index first = 0; first < n_; ++first) {
    for (Index second = first + 1; second < n_ && alone(curve(first).source); ++second) {
      if (!alone(curve(second).source) || !settle_pair(history, first, second)) continue;
      partners_[first] = second;
      partners_[second] = first;
    }
  }
  score(history);
  if (problem_.real) check_symmetry(history);
}

// The usual case, in O(n^2): the nearest value is the one whose projector agrees.
bool Oblique::match_nearest(const History& history, const Frame& before) {
  if (!clusters_.all_single()) return false;
  curve_of_.assign(n_, -1);
  for (Index i = 0; i < n_; ++i) {
    Index j = 0;
    double least = HUGE_VAL;
    for (Index k = 0; k < n_; ++k) {
      const Complex error = value(k) - predicted_[i];
      const double size = std::abs(error.real()) + std::abs(error.imag());
      j = size < least ? k : j;
      least = std::min(size, least);
    }
    const double distance =
        distance_from_one(times(inner(&before.left(0, i), sample_.right + j * n_, n_),
                                inner(sample_.left + j * n_, &before.basis(0, i), n_)));
    if (curve_of_[j] >= 0 || distance > kLinkedDistance || history.curves[i].tied_samples > 0) {
      return false;
    }
    curve_of_[j] = i;
    curve(i).source = j;
    curve(i).alignment = std::sqrt(1 - distance);
    // Curves that have passed each other while they turned may be rivals.
    for (Index k = 0; k < i && distance > tracking::kSlightTurn; ++k) {
      const Complex old_gap = history.curves[i].value - history.curves[k].value;
      if (times(std::conj(old_gap), value(j) - value(curve(k).source)).real() < 0) return false;
    }
  }
  return true;
}

// Fills in `distances_`: how far from 1 the trace with the projector of each column's cluster is.
// Defective values have no projectors, and together take what the others leave of the identity.
void Oblique::find_traces(const History& history, const Frame& before) {
  for (ComplexMatrix* matrix : {&traces_, &coordinates_, &overlaps_}) matrix->resize(n_, n_);
  distances_.resize(n_, n_);
  tools_.product(before.left, Op::kAdjoint, right(), traces_);
  tools_.product(left(), Op::kAdjoint, before.basis, coordinates_);
  for (Index j = 0; j < n_; ++j) {
    for (Index i = 0; i < n_; ++i) {
      traces_(i, j) = defective_[j] != 0 ? 0 : times(traces_(i, j), coordinates_(j, i));
    }
  }
  for (Index c = 0; c < clusters_.count(); ++c) {
    const Index* members = clusters_.members(c);
    const Index count = clusters_.size(c);
    const bool defective = defective_[members[0]] != 0;
    Complex unclaimed = static_cast<double>(count);
    for (Index i = 0; i < n_; ++i) {
      Complex trace = defective ? 1 : 0;
      for (Index j = 0; j < n_ && defective; ++j) trace -= traces_(i, j);
      for (Index k = 0; k < count; ++k) trace += traces_(i, members[k]);
      unclaimed -= trace;
      for (Index k = 0; k < count; ++k) distances_(i, members[k]) = distance_from_one(trace);
    }
    const double rest = defective ? 0 : distance_from_one(std::min(unclaimed.real(), 1.0));
    for (Index i = 0; i < n_; ++i) {
      for (Index k = 0; k < count && history.curves[i].defective; ++k)
        distances_(i, members[k]) = rest;
    }
  }
}

// Leaves them negated in `scores_`.
void Oblique::find_costs(const History& history, const Frame& before) {
  // Above 1, so that clear values outvote a projector alone, but not with the angle on its side.
  constexpr double kValueWeight = 1.25;
  // Without slopes, values that cross look like values that stay.
  constexpr double kValueWeightAtRest = 0.25;
  scores_.resize(n_, n_);
  const auto weighted = [&](const Complex* vectors, ComplexMatrix& out) {
    out.resize(n_, n_);
    for (Index j = 0; j < n_; ++j) {
      for (Index a = 0; a < n_; ++a) out(a, j) = vectors[a + j * n_] * weights_[a];
      normalize(&out(0, j), n_);
    }
  };
  weighted(before.right.data(), new_x_);
  weighted(sample_.right, part_x_);
  tools_.product(new_x_, Op::kAdjoint, part_x_, overlaps_);
  for (Index i = 0; i < n_; ++i) {
    const tracking::Curve& old = history.curves[i];
    double nearest = HUGE_VAL;
    double best_distance = 1;
    for (Index j = 0; j < n_; ++j) {
      // It may also have stopped.
      scores_(i, j) = std::min(modulus(value(j) - predicted_[i]), modulus(value(j) - old.value));
      nearest = std::min(nearest, scores_(i, j));
      best_distance = std::min(best_distance, distances_(i, j));
    }
    has_projector_[i] = static_cast<char>(!old.defective && best_distance < 0.9);
    const bool at_rest = !history.moving() && has_projector_[i] != 0;
    const double weight = at_rest ? kValueWeightAtRest : kValueWeight;
    const double spread = modulus(predicted_[i] - old.value) / 2 + old.radius;
    for (Index j = 0; j < n_; ++j) {
      const double miss = scores_(i, j);
      const double value_cost = miss > nearest ? (miss - nearest) / (miss + spread) : 0;
      const double angle_cost = alone(j) ? 1 - abs2(overlaps_(i, j)) : 0;
      scores_(i, j) = -distances_(i, j) - angle_cost - weight * (value_cost < 1 ? value_cost : 1);
    }
  }
}

// The best of the raw `columns`, or of all, for each row. Conjugates suit a real vector equally, so
// a slight preference for the order of the values keeps rounding from choosing between them.
const Index* Oblique::assign(Matrix<double>& scores, const Index* columns) {
  constexpr double kPreference = 1e-3;
  const Index count = scores.rows();
  const auto key = [&](Index k) {
    const Complex z = value(columns == nullptr ? k : columns[k]);
    return kTilt * z.real() + z.imag();
  };
  for (Index k = 0; k < count; ++k) {
    Index rank = 0;
    for (Index l = 0; l < count; ++l) rank += key(l) < key(k) ? 1 : 0;
    const double unit = kPreference * static_cast<double>(rank) / static_cast<double>(count);
    // With uneven weights, no two matchings gain the same.
    for (Index i = 0; i < count; ++i) scores(i, k) -= unit / (static_cast<double>(i) + 1 + kTilt);
  }
  return assignment_.solve(scores.data(), count);
}

// Two curves near an exceptional point share a plane, in which their projectors say nothing. Their
// squared gap q is smooth there, and decides. Returns whether these are such a pair.
bool Oblique::settle_pair(const History& history, Index first, Index second) {
  constexpr double kContested = 0.3;
  Index& one = curve(first).source;
  Index& other = curve(second).source;
  const Index cluster = history.curves[first].cluster;
  const bool were_tied = cluster == history.curves[second].cluster;
  const bool was_defective = were_tied && history.curves[first].defective;
  // A basis that followed the data through a tie has passed the point with them.
  const bool parted =
      were_tied && abs2(cosine(sample_.right + one * n_, sample_.right + other * n_)) > 0.5;
  const bool contested = std::min(distances_(first, one), distances_(second, other)) >= kContested;
  if (!was_defective &&
      (!(contested || parted) || partners_[first] >= 0 || partners_[second] >= 0)) {
    return false;
  }
  const Complex own = traces_(first, one) + traces_(second, other);
  const Complex crossed = traces_(first, other) + traces_(second, one);
  if (!was_defective && !within(own + crossed - 2.0, 0.5)) return false;
  const Complex gap = value(other) - value(one);
  const double radius = std::max(radii_[one], radii_[other]);
  const tracking::Anchor anchor = tracking::last_clear_gap(history, first, second);
  if (anchor.age == 0) {
    // The path began at the point, so the order of a first sample applies. Exact vectors that go on
    // as they were belong to a plain crossing, however skew they are.
    const bool began_here = was_defective || (parted && (contested || noisy_));
    if (began_here && precedes(gap, 0, radius)) std::swap(one, other);
    return began_here;
  }
  const tracking::Turn turn(anchor, gap, radius);
  if (turn.right_angle()) {
    const Complex middle = value(one) + gap / 2.0;
    if (turn.undecided() ? !obeys_convention(anchor.gap, gap, middle) : turn.obtuse()) {
      std::swap(one, other);
    }
    step_->coalesced.emplace_back(first, second);
    return true;
  }
  if (was_defective) {
    const auto together = std::count_if(history.curves.begin(), history.curves.end(),
                                        [&](const auto& old) { return old.cluster == cluster; });
    if (together > 2) step_->coalesced.emplace_back(first, second);
    return true;
  }
  // On the straight line between the two samples q is a quadratic, with this leading coefficient.
  // Where that is small, q passes zero on one side, and the gap turns by less than a right angle.
  const Complex ratio = gap / anchor.gap;
  if (!within(1.0 + ratio * ratio - ratio * (own - crossed), 0.3 * (1 + abs2(ratio)))) return false;
  if (turn.obtuse()) std::swap(one, other);
  return true;
}

// A curve is scored by its projector, or by its vector if that is useless or very close.
void Oblique::score(const History& history) {
  constexpr double kCloseOverlap = 0.81;
  const auto square = [&](Index i, Index j) {
    return has_projector_[i] != 0 || !alone(j) ? 1 - distances_(i, j) : abs2(overlaps_(i, j));
  };
  for (Index i = 0; i < n_; ++i) {
    const Index j = curve(i).source;
    const double overlap = abs2(overlaps_(i, j));
    const bool by_vector = partners_[i] >= 0 || overlap > kCloseOverlap;
    curve(i).alignment = std::sqrt(std::max(1 - distances_(i, j), by_vector ? overlap : 0));
    for (Index k = 0; k < i; ++k) {
      const Index l = curve(k).source;
      if (square(i, l) + square(k, j) < 2 * tracking::kSlightTurn) continue;
      const tracking::Curve& old = history.curves[i];
      const bool were_one = old.defective && old.cluster == history.curves[k].cluster;
      if (partners_[i] == k || were_one || clusters_.of(j) == clusters_.of(l)) continue;
      step_->rivals.push_back({k, i, (std::sqrt(square(i, j)) + std::sqrt(square(k, l))) / 2,
                               (std::sqrt(square(i, l)) + std::sqrt(square(k, j))) / 2,
                               std::max(radii_[j], radii_[l])});
    }
  }
}

// A real matrix's conjugate pair stays one, unless both values reach the real axis. If a curve has
// changed its partner, the step has passed several exceptional points, in an unknown order.
void Oblique::check_symmetry(const History& history) {
  const auto symmetric = [](Complex first, Complex second, double radius) {
    return within(first - std::conj(second), radius) ||
           std::max(std::abs(first.imag()), std::abs(second.imag())) <= radius;
  };
  for (Index i = 0; i < n_; ++i) {
    const tracking::Curve& old = history.curves[i];
    const Index j = curve(i).source;
    bool sound = !alone(j);
    for (Index k = 0; k < n_ && !sound; ++k) {
      sound = (k != i && history.curves[k].cluster == old.cluster) ||
              (symmetric(old.value, history.curves[k].value, old.radius) &&
               symmetric(value(j), value(curve(k).source), radii_[j]));
    }
    curve(i).asymmetric = !sound;
  }
}

}  // namespace tvsvd::eig::general
