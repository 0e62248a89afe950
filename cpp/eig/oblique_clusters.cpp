// The basis of values that cannot be told apart.
#include "eig/general_tolerances.hpp"
#include "eig/oblique.hpp"

namespace tvsvd::eig::general {

void Oblique::gather(const Index* members, Index count) {
  for (ComplexMatrix* part : {&part_x_, &part_y_, &new_x_, &new_y_}) part->resize(n_, count);
  change_.resize(count, count);
  for (Index k = 0; k < count; ++k) {
    std::copy_n(sample_.right + members[k] * n_, n_, &part_x_(0, k));
    std::copy_n(sample_.left + members[k] * n_, n_, &part_y_(0, k));
  }
}

// Gives each repeated value of a cluster a basis that depends only on its eigenspace.
void Oblique::choose_basis(Index cluster, Frame& next) {
  const Index* all = clusters_.members(cluster);
  const Index size = clusters_.size(cluster);
  for (Index first = 0; first + 1 < size && defective_[all[0]] == 0; ++first) {
    std::vector<Index> members;
    std::copy_if(all, all + size, std::back_inserter(members),
                 [&](Index j) { return value(j) == value(all[first]); });
    const auto count = static_cast<Index>(members.size());
    if (count < 2 || members[0] != all[first]) continue;
    gather(members.data(), count);
    const auto [least, most] = std::minmax_element(weights_.begin(), weights_.end());
    const auto weigh = [&, alike = *most <= kAlikeUnits * *least](ComplexMatrix& x, bool undo) {
      for (Index e = 0; e < x.size() && !alike; ++e)
        x(e) *= undo ? 1 / weights_[e % n_] : weights_[e % n_];
    };
    duals_ = part_x_;
    weigh(duals_, false);
    if (!orthonormalize(duals_)) continue;
    tools_.canonical(duals_, change_);
    tools_.product(duals_, Op::kNone, change_, new_x_);
    weigh(new_x_, true);
    tools_.product(part_y_, Op::kAdjoint, new_x_, change_);
    if (!rebase(count, members.data(), 1)) continue;
    for (Index k = 0; k < count; ++k) {
      next.right.col(members[k]) = next.basis.col(members[k]) = new_x_.col(k);
      next.left.col(members[k]) = new_y_.col(k);
    }
  }
}

// Makes the basis new_x_ = part_x_ change_ with unit columns, its dual new_y_, and block_, which is
// the sample in that basis less the first value and over `unit`. Returns false if a column
// vanishes.
bool Oblique::rebase(Index count, const Index* members, double unit) {
  tools_.product(part_x_, Op::kNone, change_, new_x_);
  for (Index k = 0; k < count; ++k) {
    const double length = normalize(&new_x_(0, k), n_);
    if (!(length > 0)) return false;
    copy_times(&change_(0, k), Complex(1 / length), count, &change_(0, k));
  }
  inverter_.invert(change_, inverse_change_);
  block_ = inverse_change_.adjoint();
  tools_.product(part_y_, Op::kNone, block_, new_y_);
  images_ = change_;
  for (Index l = 0; l < count; ++l) {
    const Complex offset = (value(members[l]) - value(members[0])) / unit;
    for (Index k = 0; k < count; ++k) images_(l, k) = times(images_(l, k), offset);
  }
  tools_.product(inverse_change_, Op::kNone, images_, block_);
  return true;
}

// Turns the basis after the data, by part of a Newton step for each pair whose gap is surely open.
// Returns whether what it then leaves of the sample is within the noise.
bool Oblique::steer(const History& history, const std::vector<Index>& curves, const Index* members,
                    double unit) {
  constexpr int kMostSteps = 4;
  const auto count = static_cast<Index>(curves.size());
  project_noise(new_y_.data(), new_x_.data(), members, count);
  std::vector<tracking::Trend> trends(count);
  for (Index k = 0; k < count; ++k) {
    CurveStep& one = curve(curves[k]);
    trends[k] =
        tracking::Trend::of(history.curves[curves[k]], 1, value(members[0]), unit, sample_.noise);
    one.hidden = 0;
    // Rounding and the tie level count as noise, which is shared out as the two vectors' lengths
    // are.
    const double exact = (spectrum().radius(members[k]) + sample_.tie_level) / tracking::kNoiseGap;
    for (Index i = 0; i < count; ++i) {
      noises_(i, k) = (noises_(i, k) + exact * condition(&new_y_(0, i), &new_x_(0, k))) / unit;
    }
  }
  ComplexMatrix correction(count, count);
  for (int step = 0;; ++step) {
    bool fits = true;
    bool moves = false;
    for (Index k = 0; k < count; ++k) {
      for (Index i = 0; i < count; ++i) {
        correction(i, k) = i == k ? 1 : 0;
        if (i == k) continue;
        const Complex gap = block_(k, k) - block_(i, i);
        const double coupling = std::sqrt(noises_(i, k) * noises_(k, i));
        // Errors may be Hermitian, which doubles the variance of a value.
        const double deviation =
            std::sqrt(std::max(abs2(noises_(i, i)) + abs2(noises_(k, k)), 4 * abs2(coupling)));
        const bool open = tracking::is_open(gap, trends[k].mean - trends[i].mean,
                                            std::max(trends[i].clear, trends[k].clear), deviation);
        const bool excessive = !within(block_(i, k), tracking::kNoiseGap * noises_(i, k));
        fits &= !excessive;
        double& hidden = curve(curves[k]).hidden;
        if (step == 0)
          hidden = open ? std::max(hidden, 1 - modulus(gap) / (kCarriedCouplings * coupling)) : 1;
        if (!open || (step > 0 && !excessive)) continue;
        const double length = modulus(gap);
        correction(i, k) = times(block_(i, k), std::conj(gap)) /
                           (length * std::max(length, kCarriedCouplings * coupling));
        moves = true;
      }
    }
    if (!moves || step == kMostSteps) return fits;
    images_ = change_;
    tools_.product(images_, Op::kNone, correction, change_);
    if (!rebase(count, members, unit)) return false;
  }
}

// Projects the curves' basis on the cluster's invariant subspace (Kato's parallel transport), and
// makes it the result if the values are equal, or if it is within the noise and that is wanted.
void Oblique::carry_cluster(const History& history, const Frame& before, Index cluster,
                            Frame& next) {
  constexpr double kMostGrowth = 30;  // Of a projector, beyond which the basis has collapsed.
  const Index* members = clusters_.members(cluster);
  const Index count = clusters_.size(cluster);
  if (count == 1 || defective_[members[0]] != 0) return;
  // In their own order, since that of the raw columns is arbitrary.
  std::vector<Index> curves(count);
  for (Index k = 0; k < count; ++k) curves[k] = curve_of_[members[k]];
  std::sort(curves.begin(), curves.end());
  gather(members, count);
  double spread = 0;
  for (Index k = 0; k < count; ++k) {
    for (Index l = 0; l < count; ++l) change_(l, k) = coordinates_(members[l], curves[k]);
    spread = std::max(spread, modulus(value(members[k]) - value(members[0])));
  }
  const double unit = spread > 0 ? spread : 1;
  if (!rebase(count, members, unit)) return;
  for (Index k = 0; k < count; ++k) {
    const double earlier = condition(&before.left(0, curves[k]), &before.basis(0, curves[k]));
    if (!(condition(&new_y_(0, k), &new_x_(0, k)) < kMostGrowth * earlier)) return;
  }
  const auto keep_basis = [&] {
    for (Index k = 0; k < count; ++k) {
      next.basis.col(curves[k]) = new_x_.col(k);
      next.left.col(curves[k]) = new_y_.col(k);
    }
  };
  keep_basis();
  scores_.resize(count, count);
  for (Index k = 0; k < count; ++k) {
    for (Index l = 0; l < count; ++l) {
      scores_(k, l) = -distance_from_one(times(change_(l, k), inverse_change_(k, l)), 1e6);
    }
  }
  if (spread == 0 || (smooth_ && steer(history, curves, members, unit))) {
    keep_basis();
    for (Index k = 0; k < count; ++k) {
      CurveStep& one = curve(curves[k]);
      one.value = value(members[0]) + block_(k, k) * unit;
      for (Index i = 0; i < count && spread > 0; ++i) {
        one.leeway += tracking::kNoiseGap * std::sqrt(noises_(i, k) * noises_(k, i)) * unit;
      }
      if (spread > 0) one.radius = tracking::kNoiseGap * noises_(k, k) * unit;
      next.right.col(curves[k]) = new_x_.col(k);
      carried_[curves[k]] = 1;
    }
    return;
  }

  // Each curve takes the exact pair that is most like its basis vector.
  const Index* taken = assign(scores_, members);
  for (Index k = 0; k < count; ++k) {
    curve(curves[k]).value = value(members[taken[k]]);
    next.right.col(curves[k]) = part_x_.col(taken[k]);
  }
}

// The Rayleigh quotients of a real matrix are conjugate only to rounding.
void Oblique::restore_conjugates(Frame& next) {
  std::vector<char> free = carried_;
  for (Index i = 0; i < n_; ++i) {
    if (free[i] == 0) continue;
    const Complex mirrored = std::conj(curve(i).value);
    Index partner = i;
    for (Index k = i + 1; k < n_; ++k) {
      const double distance = modulus(curve(partner).value - mirrored);
      if (free[k] != 0 && modulus(curve(k).value - mirrored) < distance) partner = k;
    }
    // A doubtful step may have broken the symmetry of the basis, and only the raw pairs have it.
    if (!within(curve(partner).value - mirrored, curve(i).radius / tracking::kNoiseGap)) {
      return take_columns(next);
    }
    curve(partner).value = partner == i ? Complex(mirrored.real()) : mirrored;
    free[partner] = 0;
  }
}

}  // namespace tvsvd::eig::general
