// Eigen matrices, and views of memory that somebody else owns.
#pragma once

#include <Eigen/Core>

#include "core/types.hpp"

namespace tvsvd {

template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

// NumPy's default layout.
template <class Scalar>
using RowMajorMatrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class Scalar>
using MatrixRef = Eigen::Ref<Matrix<Scalar>>;

template <class Scalar>
using ConstMatrixRef = Eigen::Ref<const Matrix<Scalar>>;

}  // namespace tvsvd
