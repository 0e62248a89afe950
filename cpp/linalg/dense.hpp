// Small operations on real square matrices, shared by the kernels and the rigid-body solvers.
#pragma once

#include "core/matrix.hpp"

namespace tvsvd::dense {

using Real = Matrix<double>;

inline constexpr double kEps = epsilon<double>;

Real identity(Index n);
Real product(const Real& a, const Real& b);     // a b
Real product_tn(const Real& a, const Real& b);  // a^T b
Real product_nt(const Real& a, const Real& b);  // a b^T
Real transposed(const Real& a);
Real minus_transpose(const Real& a);  // a - a^T
Real shifted(Real a, double shift);   // a + shift I

double dot(const Real& a, const Real& b);
double sum_of_squares(const double* values, Index count);
// The Frobenius norm, safe from overflow and underflow.
double norm(const Real& a);
double one_norm(const Real& a);
bool finite(const Real& a);

// The largest magnitude among `count` numbers, none of them NaN.
double largest(const double* values, Index count);
// The e for which magnitude / 2^e lies in [1/2, 1); 0 for 0.
int exponent_of(double magnitude);
// Multiplies by 2^exponent, which need not itself be representable.
void scale(double* values, Index count, int exponent);

// Copies from and to NumPy's row-major layout.
Real load(const double* rows, Index n);
void store(const Real& a, double* rows);
// (a + sign a^T) / 2, without overflow.
Real load_part(const double* rows, Index n, double sign);

// b <- a^-1 b. False if a is exactly singular.
bool solve(Real a, Real& b);
bool has_positive_determinant(Real a);

// Ascending eigenvalues of a symmetric matrix; with `vectors`, these replace a.
Vector<double> symmetric_eigen(Real& a, bool vectors);

struct Schur {
  Real vectors;
  Vector<double> real, imag;
  Index leading = 0;  // eigenvalues moved to the front, or -1 if they could not be
};

enum class SchurJob { kValues, kVectors, kRightHalfFirst };

// a is replaced by its real Schur form.
Schur schur(Real& a, SchurJob job);

}  // namespace tvsvd::dense
