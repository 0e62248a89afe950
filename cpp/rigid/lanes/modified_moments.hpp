// The modified moments of Hairer and Vilmart (J. Phys. A 39, 13225, 2006), which raise the order of
// the Moser-Veselov step: 1/I~ = (1 + h^2 s3 + h^4 s5 + h^6 s7) / I + h^2 d3 + h^4 d5 + h^6 d7.
//
// Their s and d are polynomials in the energy H and in C = |y|^2 / 2, whose terms grow as the
// inverse cube of the smallest moment and then cancel. So we scale the moments to
//   (e, 1 - r e, 1 + r e)  and substitute  C = H + e z.
// The powers of 1/e then cancel on paper, and a rod loses no digits.
#pragma once

#include <array>

#include "rigid/lanes/triples.hpp"

namespace tvsvd::rigid {

class ModifiedMoments {
 public:
  // I / I~ = common + shift I, for each axis.
  struct Factors {
    Values common;
    Triple axes;
  };

  ModifiedMoments(const Triple& inertia, int order) : order_(order) {
    using lanes::max;
    using lanes::min;
    const Values low = min(inertia[0], inertia[1]);
    const Values high = max(inertia[0], inertia[1]);
    const Values smallest = min(low, inertia[2]);
    const Values middle = max(low, min(high, inertia[2]));
    const Values largest = max(high, inertia[2]);
    const Values mean = middle / 2 + largest / 2;
    const Values product = (middle / mean) * (largest / mean);
    for (int i = 0; i < 3; ++i) {
      scaled_[i] = inertia[i] / mean;
      const Values from_mean = (inertia[i] - middle) / 2 + (inertia[i] - largest) / 2;
      energy_weights_[i] = scaled_[i] / (2 * product);
      z_weights_[i] = energy_weights_[i] * (from_mean / smallest);
    }
    const Values r = (largest - middle) / smallest / 2;
    tabulate(smallest / mean, r * r);
  }

  // `turn` is h times the angular velocity.
  TVSVD_INLINE Factors factors(const Triple& turn) const {
    Values x{};  // h^2 H and h^2 z, over the product of the two larger moments
    Values z{};
    for (int i = 0; i < 3; ++i) {
      x += energy_weights_[i] * (turn[i] * turn[i]);
      z += z_weights_[i] * (turn[i] * turn[i]);
    }
    const Values common = 1 + sum(s_, x, z);
    const Values shift = sum(d_, x, z);
    return {
        common,
        {common + shift * scaled_[0], common + shift * scaled_[1], common + shift * scaled_[2]}};
  }

 private:
  // The coefficients of x, z; x^2, x z, z^2; x^3, x^2 z, x z^2, z^3.
  using Series = std::array<Values, 9>;

  TVSVD_INLINE Values sum(const Series& c, Values x, Values z) const {
    Values total{};
    if (order_ >= 8)
      total += (x * x * (c[5] * x + c[6] * z) + z * z * (c[7] * x + c[8] * z)) / 2520;
    if (order_ >= 6) total += (x * (c[2] * x + c[3] * z) + c[4] * z * z) / 60;
    if (order_ >= 4) total += (c[0] * x + c[1] * z) / 6;
    return total;
  }

  // g is r^2, at most 1/4 for a physical body.
  void tabulate(Values e, Values g) {
    const Values ee = e * e;
    const Values eee = ee * e;
    const Values eg = e * g;
    s_ = {
        2 * eg - 3,
        e + 2,
        2 * eg * eg + g * (ee - 12 * e + 6) + 5,
        eg * (16 - 6 * e) - 10,
        6 * e * eg + 2 * ee - 4 * e + 2,
        4 * eg * eg * eg + g * eg * (76 * ee - 222 * e + 132) + g * (182 * e - 49 * ee - 126) - 14,
        eg * eg * (276 - 206 * e) + g * (368 * ee - 41 * eee - 550 * e + 132) - 28 * e + 70,
        132 * e * eg * eg + eg * (66 * ee - 426 * e + 276) - 21 * ee + 84 * e - 42,
        e * eg * (132 - 34 * e) + 17 * eee - 30 * ee - 26 * e + 4};
    d_ = {lanes::splat(1.0),
          lanes::splat(-2.0),
          g * (7 * e - 6) - 3,
          10 - 8 * eg - e,
          -e - 2,
          g * eg * (62 * e - 60) + g * (26 * ee - 147 * e + 126) + 10,
          g * (340 * e - 123 * ee - 132) - 64 * eg * eg + 30 * e - 70,
          eg * (178 * e - 212) + 2 * ee - 49 * e + 42,
          68 * e - 72 * e * eg - 19 * ee - 4};
  }

  int order_;
  Triple scaled_, energy_weights_, z_weights_;
  Series s_, d_;
};

}  // namespace tvsvd::rigid
