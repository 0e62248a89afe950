// One large sample as BLAS needs it: packed, and of a size whose squares are safe.
#pragma once

#include "core/product.hpp"
#include "tracking/decomposer.hpp"

namespace tvsvd::svd {

using namespace tracking;

template <class Scalar>
class ScaledSample {
 public:
  using Real = RealOf<Scalar>;
  using View = Eigen::Map<const Matrix<Scalar>>;

  // Copies only a sample that is strided, huge or tiny.
  void load(const Scalar* data, const Layout& layout) {
    rows_ = layout.rows;
    columns_ = layout.columns;
    data_ = data;
    op_ = layout.column_major() || !layout.row_major() ? Op::kNone : Op::kTranspose;
    exponent_ = 0;
    if (!layout.column_major() && !layout.row_major()) {
      copy_.resize(rows_ * columns_);
      for (Index j = 0; j < columns_; ++j) {
        for (Index i = 0; i < rows_; ++i) {
          copy_[i + j * rows_] = data[i * layout.row_stride + j * layout.column_stride];
        }
      }
      data_ = copy_.data();
    }
    constexpr Real kSafe = sizeof(Real) == sizeof(double) ? 0x1p100 : 0x1p20;
    squared_norm_ = reals().squaredNorm();
    if (!(squared_norm_ > 1 / kSafe && squared_norm_ < kSafe)) rescale();
  }

  void unscale(Real* values, Index count) const {
    for (Index j = 0; j < count && exponent_ != 0; ++j)
      values[j] = std::ldexp(values[j], exponent_);
  }

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  Real squared_norm() const { return squared_norm_; }

  // The sample is op() of stored().
  Op op() const { return op_; }
  View stored() const {
    return op_ == Op::kNone ? View(data_, rows_, columns_) : View(data_, columns_, rows_);
  }

 private:
  Eigen::Map<const Vector<Real>> reals() const {
    return {reinterpret_cast<const Real*>(data_), rows_ * columns_ * (is_complex<Scalar> ? 2 : 1)};
  }

  void rescale() {
    const auto entries = reals();
    std::frexp(entries.cwiseAbs().maxCoeff(), &exponent_);
    copy_.resize(rows_ * columns_);
    const int half = exponent_ / 2;  // One factor alone could be out of range.
    Eigen::Map<Vector<Real>>(reinterpret_cast<Real*>(copy_.data()), entries.size()) =
        entries * std::ldexp(Real(1), -half) * std::ldexp(Real(1), half - exponent_);
    data_ = copy_.data();
    squared_norm_ = reals().squaredNorm();
  }

  const Scalar* data_ = nullptr;
  Index rows_ = 0;
  Index columns_ = 0;
  Op op_ = Op::kNone;
  int exponent_ = 0;
  Real squared_norm_ = 0;
  Vector<Scalar> copy_;
};

}  // namespace tvsvd::svd
