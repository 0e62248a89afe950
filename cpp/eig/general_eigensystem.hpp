// The raw factors of one sample in double precision, which all the work is done in.
#pragma once

#include "eig/general_dense.hpp"
#include "eig/general_spectrum.hpp"

namespace tvsvd::eig::general {

struct Eigensystem {
  explicit Eigensystem(Index n) : x(n, n), inverse(n, n), reals(kRealsPerValue * n) {
    x.setIdentity();
    inverse.setIdentity();
    reals.setZero();
  }

  Complex* values() { return reinterpret_cast<Complex*>(reals.data()); }
  const Complex* values() const { return reinterpret_cast<const Complex*>(reals.data()); }
  Spectrum<double> spectrum() { return {reals.data(), x.rows()}; }
  Spectrum<const double> spectrum() const { return {reals.data(), x.rows()}; }

  ComplexMatrix x;  // Unit columns.
  ComplexMatrix inverse;
  Vector<double> reals;
};

}  // namespace tvsvd::eig::general
