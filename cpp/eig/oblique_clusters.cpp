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
    tools_.canonical(part_x_, change_);
    tools_.product(part_x_, Op::kNone, change_, new_x_);
    tools_.product(part_y_, Op::kNone, change_, new_y_);
    for (Index k = 0; k < count; ++k) {
      next.right.col(members[k]) = next.basis.col(members[k]) = new_x_.col(k);
      next.left.col(members[k]) = new_y_.col(k);
    }
  }
}

// Projects the curves' basis on the cluster's invariant subspace (Kato's parallel transport), and
// makes it the result if the values are equal, or if it is within the noise and that is wanted.
void Oblique::carry_cluster(const Frame& before, Index cluster, Frame& next) {
  constexpr double kMostGrowth = 30;  // Of a left vector, beyond which the basis has collapsed.
  const Index* members = clusters_.members(cluster);
  const Index count = clusters_.size(cluster);
  if (count == 1 || defective_[members[0]] != 0) return;
  // In their own order, since that of the raw columns is arbitrary.
  std::vector<Index> curves(count);
  for (Index k = 0; k < count; ++k) curves[k] = curve_of_[members[k]];
  std::sort(curves.begin(), curves.end());
  gather(members, count);
  const Complex centre = value(members[0]);
  bool equal = true;
  for (Index k = 0; k < count; ++k) {
    for (Index l = 0; l < count; ++l) change_(l, k) = coordinates_(members[l], curves[k]);
    equal &= value(members[k]) == centre;
  }
  tools_.product(part_x_, Op::kNone, change_, new_x_);
  for (Index k = 0; k < count; ++k) {
    const double length = normalize(&new_x_(0, k), n_);
    if (!(length > 0)) return;
    copy_times(&change_(0, k), Complex(1 / length), count, &change_(0, k));
  }
  inverter_.invert(change_, inverse_change_);
  block_ = inverse_change_.adjoint();
  tools_.product(part_y_, Op::kNone, block_, new_y_);
  const auto square = [this](const Complex* x) { return real_inner(x, x, n_); };
  for (Index k = 0; k < count; ++k) {
    if (!(square(&new_y_(0, k)) < abs2(kMostGrowth) * square(&before.left(0, curves[k])))) return;
  }
  for (Index k = 0; k < count; ++k) {
    next.basis.col(curves[k]) = new_x_.col(k);
    next.left.col(curves[k]) = new_y_.col(k);
  }

  // The sample in that basis, less the centre. Its diagonal holds the Rayleigh quotients.
  bool fits = smooth_ || equal;
  const double gain = spectrum().sensitivity(members[0]) / spectrum().condition(members[0]);
  const double allowed = tracking::kNoiseGap * noise() * gain + problem_.tie_level;
  for (Index k = 0; k < count && fits; ++k) {
    for (Index i = 0; i < count; ++i) {
      block_(i, k) = 0;
      for (Index l = 0; l < count; ++l) {
        block_(i, k) +=
            times(times(inverse_change_(i, l), change_(l, k)), value(members[l]) - centre);
      }
      fits &= i == k || within(block_(i, k), allowed * std::sqrt(square(&new_y_(0, i))));
    }
  }
  for (Index k = 0; k < count && fits; ++k) {
    curve(curves[k]).value = centre + block_(k, k);
    next.right.col(curves[k]) = new_x_.col(k);
    carried_[curves[k]] = 1;
  }
  if (fits) return;

  // Each curve takes the exact pair that is most like its basis vector.
  scores_.resize(count, count);
  for (Index k = 0; k < count; ++k) {
    for (Index l = 0; l < count; ++l) {
      scores_(k, l) = -distance_from_one(times(change_(l, k), inverse_change_(k, l)), 1e6);
    }
  }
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
