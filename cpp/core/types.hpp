// Scalar and index types shared by every folder.
#pragma once

#include <complex>
#include <cstddef>
#include <limits>
#include <type_traits>

namespace tvsvd {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

template <class Scalar>
using RealOf = decltype(std::real(Scalar{}));

template <class Scalar>
inline constexpr bool is_complex = !std::is_same_v<Scalar, RealOf<Scalar>>;

// The double-precision type of the same field.
template <class Scalar>
using DoubleOf = std::conditional_t<is_complex<Scalar>, Complex, double>;

template <class Scalar>
inline constexpr RealOf<Scalar> epsilon = std::numeric_limits<RealOf<Scalar>>::epsilon();

// std::conj would turn a real number into a complex one.
template <class Scalar>
Scalar conjugate(Scalar x) {
  if constexpr (is_complex<Scalar>) {
    return {x.real(), -x.imag()};
  } else {
    return x;
  }
}

// |x|^2 and x y without the library's slow care for overflow and infinities.
template <class Scalar>
RealOf<Scalar> abs2(Scalar x) {
  if constexpr (is_complex<Scalar>) {
    return x.real() * x.real() + x.imag() * x.imag();
  } else {
    return x * x;
  }
}

template <class Scalar>
Scalar times(Scalar x, Scalar y) {
  if constexpr (is_complex<Scalar>) {
    return {x.real() * y.real() - x.imag() * y.imag(), x.real() * y.imag() + x.imag() * y.real()};
  } else {
    return x * y;
  }
}

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

}  // namespace tvsvd

#define TVSVD_FOR_EACH_SCALAR(MACRO) \
  MACRO(float) MACRO(double) MACRO(std::complex<float>) MACRO(std::complex<double>)
