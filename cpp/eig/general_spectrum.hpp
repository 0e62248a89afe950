// The eigenvalues of one sample with their uncertainties, and the clusters that these make.
#pragma once

#include <vector>

#include "core/vectors.hpp"

namespace tvsvd::eig::general {

inline constexpr Index kRealsPerValue = 5;

// A view of kRealsPerValue n reals: the complex values, then the radii, the sensitivities and the
// condition numbers.
template <class Real>
struct Spectrum {
  Real* data;
  Index n;

  Complex value(Index j) const { return {data[2 * j], data[2 * j + 1]}; }
  void set_value(Index j, Complex z) const {
    data[2 * j] = static_cast<Real>(z.real());
    data[2 * j + 1] = static_cast<Real>(z.imag());
  }
  // How far rounding may have moved the value.
  Real& radius(Index j) const { return data[2 * n + j]; }
  // How far noise of unit size in each entry moves it. Zero marks a defective value, which has no
  // spectral projector of its own: its row of the inverse of X is zero too.
  Real& sensitivity(Index j) const { return data[3 * n + j]; }
  Real& condition(Index j) const { return data[4 * n + j]; }  // The norm of that row.
  bool defective(Index j) const { return sensitivity(j) == 0; }
};

// Groups of values that cannot be told apart: two are joined if one lies in the other's radius.
class Clusters {
 public:
  // Near a defective matrix a first-order radius is far too large, since the values move as the
  // square root of a perturbation. Such radii are reduced in place, by the distance to the nearest
  // value. Exactly equal values count as `tie_gap` apart for that.
  void find(const Complex* values, double* radii, Index n, double tie_gap);

  Index count() const { return static_cast<Index>(starts_.size()) - 1; }
  bool all_single() const { return members_.size() + 1 == starts_.size(); }
  Index of(Index j) const { return label_[j]; }
  Index size(Index cluster) const { return starts_[cluster + 1] - starts_[cluster]; }
  const Index* members(Index cluster) const { return &members_[starts_[cluster]]; }

 private:
  std::vector<Index> label_;
  std::vector<Index> members_;
  std::vector<Index> starts_;
};

}  // namespace tvsvd::eig::general
