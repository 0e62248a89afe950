// Matrix products: plain loops when tiny, BLAS otherwise. Eigen's own product would be held to the
// baseline instruction set, and is slow to compile.
#pragma once

#include "core/matrix.hpp"

namespace tvsvd {

enum class Op : char { kNone = 'N', kTranspose = 'T', kAdjoint = 'C' };

// Products of more multiply-adds than this need LAPACK loaded.
inline constexpr Index kLargestLoopProduct = 256;

// c = alpha op(a) op(b) + beta c, for the four scalar types. c has its final size and overlaps
// neither input; with beta = 0 it is not read.
template <class Scalar>
void multiply(const ConstMatrixRef<Scalar>& a, Op op_a, const ConstMatrixRef<Scalar>& b, Op op_b,
              MatrixRef<Scalar> c, Scalar alpha = Scalar(1), Scalar beta = Scalar(0));

// The same by loops at any size.
template <class Scalar>
void multiply_without_blas(const ConstMatrixRef<Scalar>& a, Op op_a,
                           const ConstMatrixRef<Scalar>& b, Op op_b, MatrixRef<Scalar> c,
                           Scalar alpha, Scalar beta);

}  // namespace tvsvd
