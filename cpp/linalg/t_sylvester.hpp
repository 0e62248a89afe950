// A X + X* B = C, where * is the transpose or the conjugate transpose (De Teran and Dopico, 2011).
#pragma once

#include "core/matrix.hpp"

namespace tvsvd::linalg {

// With the QZ form A = Q R Z^H, B* = Q T Z^H, the equation becomes R W + W* T* = E for
// W = Z^H X (Q^H)* and E = Q^H C (Q^H)*. Back-substitution solves that. Scalar is double or
// Complex.
template <class Scalar>
class TSylvester {
 public:
  TSylvester(Matrix<Scalar> a, const Matrix<Scalar>& b, bool conjugate);

  // Whether the solution is unique to working precision. If not, do not call solve().
  bool unique() const { return unique_; }
  Matrix<Scalar> solve(Matrix<Scalar> c) const;

 private:
  bool well_conditioned() const;

  bool conjugate_;
  bool unique_ = false;
  int exponent_ = 0;  // A and B were divided by 2^exponent_
  Matrix<Scalar> r_, t_, q_, z_;
  Matrix<Scalar> right_;  // (Q^H)*
};

extern template class TSylvester<double>;
extern template class TSylvester<Complex>;

}  // namespace tvsvd::linalg
