// Loops over short vectors, where Eigen's set-up would cost more than the arithmetic.
#pragma once

#include <cmath>
#include <cstring>

#include "core/types.hpp"

namespace tvsvd {

// Two reals, or one complex number, in a register.
template <class Real>
struct TwoReals {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef Real Register __attribute__((vector_size(2 * sizeof(Real))));

  static Register load(const void* from) {
    Register x;
    std::memcpy(&x, from, sizeof x);
    return x;
  }
  static Register swapped(Register x) { return Register{x[1], x[0]}; }
};

// Re x* y
template <class Field>
inline RealOf<Field> real_inner(const Field* x, const Field* y, Index length) {
  using Real = RealOf<Field>;
  using Two = TwoReals<Real>;
  const auto* a = reinterpret_cast<const Real*>(x);
  const auto* b = reinterpret_cast<const Real*>(y);
  const Index count = is_complex<Field> ? 2 * length : length;
  typename Two::Register even{};
  typename Two::Register odd{};
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    even += Two::load(a + i) * Two::load(b + i);
    odd += Two::load(a + i + 2) * Two::load(b + i + 2);
  }
  if (count % 4 >= 2) even += Two::load(a + i) * Two::load(b + i);
  even += odd;
  return even[0] + even[1] + (count % 2 == 1 ? a[count - 1] * b[count - 1] : 0);
}

// x* y
template <class Field>
Field inner(const Field* x, const Field* y, Index length) {
  if constexpr (is_complex<Field>) {
    using Two = TwoReals<RealOf<Field>>;
    typename Two::Register direct{};
    typename Two::Register crossed{};
    for (Index i = 0; i < length; ++i) {
      direct += Two::load(x + i) * Two::load(y + i);
      crossed += Two::load(x + i) * Two::swapped(Two::load(y + i));
    }
    return {direct[0] + direct[1], crossed[0] - crossed[1]};
  } else {
    return real_inner(x, y, length);
  }
}

// Multiplies many numbers by one factor, and conjugates the products on request.
template <class Field>
class Multiplier {
 public:
  explicit Multiplier(Field factor, bool /*conjugates*/ = false) : factor_(factor) {}
  Field operator()(Field x) const { return x * factor_; }

 private:
  Field factor_;
};

template <class Real>
class Multiplier<std::complex<Real>> {
 public:
  using Field = std::complex<Real>;

  explicit Multiplier(Field factor, bool conjugates = false)
      : direct_{factor.real(), conjugates ? -factor.real() : factor.real()},
        crossed_{-factor.imag(), conjugates ? -factor.imag() : factor.imag()} {}

  Field operator()(const Field& x) const {
    const auto parts = Two::load(&x);
    const auto product = parts * direct_ + Two::swapped(parts) * crossed_;
    return {product[0], product[1]};
  }

 private:
  using Two = TwoReals<Real>;

  typename Two::Register direct_;
  typename Two::Register crossed_;
};

template <class From, class Field>
void copy_times(const From* x, Field factor, Index length, Field* out) {
  const Multiplier<Field> multiply(factor);
  for (Index i = 0; i < length; ++i) out[i] = multiply(x[i]);
}

// z / |z| for a z of size about 1, or 1 if z has no direction to speak of.
template <class Field>
Field phase_of(Field z) {
  const auto square = abs2(z);
  if (square < 1e-30) return 1;
  if constexpr (is_complex<Field>) {
    return z * (1 / std::sqrt(square));
  } else {
    return std::copysign(Field(1), z);
  }
}

// |z| without overflow, and quickly where there is no danger of it.
inline double modulus(Complex z) {
  if (z.imag() == 0) return std::abs(z.real());
  const double square = abs2(z);
  return square > 1e-290 && square < 1e290 ? std::sqrt(square) : std::abs(z);
}

// Whether |z| <= radius.
inline bool within(Complex z, double radius) {
  return std::abs(z.real()) <= radius && std::abs(z.imag()) <= radius && modulus(z) <= radius;
}

// z, which is real if Field is.
template <class Field>
Field part_in(Complex z) {
  if constexpr (is_complex<Field>) {
    return z;
  } else {
    return z.real();
  }
}

}  // namespace tvsvd
