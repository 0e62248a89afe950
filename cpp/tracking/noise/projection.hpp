// The noise that reaches a pair of vectors: y* E x has the variance |y|^2' V |x|^2, where V holds
// the variances of the entries and squares are taken entry by entry.
#pragma once

#include "tracking/algebra/basis.hpp"
#include "tracking/noise/entries.hpp"
#include "tracking/noise/noise.hpp"

namespace tvsvd::tracking {

class NoiseProjection {
 public:
  NoiseProjection(const Problem& problem, bool real, bool use_blas)
      : tiling_(problem),
        // A real symmetric error counts each entry off the diagonal twice.
        halves_diagonal_(real && problem.kind == Kind::kHermitian && tiling_.height == 1),
        tools_(use_blas) {}

  // Starts on `count` pairs of vectors, which run along the caller's rows and columns. One more
  // pair follows them, which stands for all that orthonormal ones leave of the space.
  void reset(Index count) {
    left_.setZero(tiling_.tile_rows(), count + 1);
    right_.setZero(tiling_.tile_columns(), count + 1);
  }
  template <class Field>
  void set(Index j, const Field* left, const Field* right) {
    gather(left, tiling_.rows, tiling_.height, &left_(0, j));
    gather(right, tiling_.columns, tiling_.width, &right_(0, j));
  }

  // (left, right), relative to the mean variance of an entry.
  const Matrix<double>& variances(const NoisePattern& pattern) {
    complete(left_, tiling_.rows, tiling_.height);
    complete(right_, tiling_.columns, tiling_.width);
    const Eigen::Map<const Matrix<double>> transposed(pattern.variances, right_.rows(),
                                                      left_.rows());
    image_.resize(left_.rows(), right_.cols());
    variances_.resize(left_.cols(), right_.cols());
    tools_.product(transposed, Op::kAdjoint, right_, image_);
    for (Index j = 0; halves_diagonal_ && j < image_.cols(); ++j) {
      for (Index a = 0; a < image_.rows(); ++a) image_(a, j) -= transposed(a, a) * right_(a, j) / 2;
    }
    tools_.product(left_, Op::kAdjoint, image_, variances_);
    return variances_;
  }

 private:
  template <class Field>
  static void gather(const Field* vector, Index length, Index tile, double* squares) {
    for (Index first = 0; first < length; first += tile, ++squares) {
      for (Index i = first; i < std::min(first + tile, length); ++i) *squares += abs2(vector[i]);
    }
  }

  static void complete(Matrix<double>& squares, Index length, Index tile) {
    constexpr double kCancelled = 1e-6;  // Single precision leaves this of a sum of squares.
    const Index count = squares.cols() - 1;
    for (Index a = 0; a < squares.rows() && count < length; ++a) {
      auto rest = static_cast<double>(std::min(tile, length - a * tile));
      for (Index j = 0; j < count; ++j) rest -= squares(a, j);
      squares(a, count) = rest > kCancelled ? rest : 0;
    }
  }

  Tiling tiling_;
  bool halves_diagonal_;
  BasisTools<double> tools_;
  Matrix<double> left_;
  Matrix<double> right_;
  Matrix<double> image_;
  Matrix<double> variances_;
};

}  // namespace tvsvd::tracking
