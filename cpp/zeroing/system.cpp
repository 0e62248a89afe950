// The errors come in pairs (D - Re Z, Im Z), with D = S, I, I and Z = U* C V, U U*, V V*. With K
// the commutation matrix, which takes vec X to vec X^T, and (x) the Kronecker product,
//
//   vec d(U* C V) = ((C V)^T (x) I) K conj(vec dU) + (I (x) U* C) vec dV
//   vec d(Q Q*)   = (conj(Q) (x) I) vec dQ + (I (x) Q) K conj(vec dQ)        for Q = U and Q = V.
//
// Each product with I repeats one small matrix, from a row or column of dU or dV to a row or column
// of dZ. So M is built from those strided blocks, and no Kronecker product is formed.
#include "zeroing/system.hpp"

#include "core/product.hpp"

namespace tvsvd::zeroing {
namespace {

// Where one row or column of a complex matrix lies in a real vector.
struct Slice {
  Index start, length, step;
  Index imaginary_offset;
};

// Where [vec Re X; vec Im X] lies in the state or in the errors.
struct Vectorised {
  Index start, rows, columns;

  Slice row(Index i) const { return {start + i, columns, rows, rows * columns}; }
  Slice col(Index j) const { return {start + j * rows, rows, 1, rows * columns}; }
};

// The places of (W1, W2), (W3, W4) and (W5, W6).
template <class Scalar>
std::array<Vectorised, 3> error_pairs(Shape<Scalar> shape) {
  const auto [m, n] = shape;
  constexpr Index kParts = Shape<Scalar>::kParts;
  return {{{0, m, n}, {kParts * m * n, m, m}, {kParts * m * (n + m), n, n}}};
}

// One type for every block and its source, since each Eigen expression is slow to compile.
using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
using Block = Eigen::Map<Matrix<double>, 0, Strides>;
using ConstBlock = Eigen::Map<const Matrix<double>, 0, Strides>;

enum class Form { kPlain, kConjugate, kTransposed };

// Adds the real form of dz = A dx, as it moves the errors (-Re z, Im z). A is `a` in its form, and
// dx is plain or conjugate.
template <class Scalar>
void add_block(Eigen::Map<Matrix<double>>& jacobian, Slice z, const Matrix<Scalar>& a, Form a_form,
               Slice x, Form x_form) {
  constexpr Index kParts = Shape<Scalar>::kParts;
  const Index column = kParts * a.rows();
  const Strides a_strides =
      a_form == Form::kTransposed ? Strides(kParts, column) : Strides(column, kParts);
  const double a_sign = a_form == Form::kConjugate ? -1 : 1;
  const double x_sign = x_form == Form::kConjugate ? -1 : 1;
  const double signs[2][2] = {{-1, a_sign * x_sign}, {a_sign, x_sign}};
  for (Index z_part = 0; z_part < kParts; ++z_part) {
    for (Index x_part = 0; x_part < kParts; ++x_part) {
      double* corner =
          &jacobian(z.start + z_part * z.imaginary_offset, x.start + x_part * x.imaginary_offset);
      const double* part = reinterpret_cast<const double*>(a.data()) + (z_part != x_part);
      Block(corner, z.length, x.length, Strides(x.step * jacobian.rows(), z.step)) +=
          signs[z_part][x_part] * ConstBlock(part, z.length, x.length, a_strides);
    }
  }
}

template <class Scalar>
void fill_jacobian(const Point<Scalar>& point, Eigen::Map<Matrix<double>> jacobian) {
  const Shape<Scalar> shape = point.shape;
  const auto [m, n] = shape;
  const auto [ucv, uu, vv] = error_pairs(shape);
  const Vectorised u{shape.u_start(), m, m}, v_transposed{shape.v_start(), n, n};
  Matrix<Scalar> uc(m, n);
  multiply<Scalar>(point.u, Op::kAdjoint, point.c, Op::kNone, uc);

  std::fill_n(jacobian.data(), jacobian.size(), 0.0);
  for (Index j = 0; j < shape.values(); ++j) jacobian(ucv.col(j).start + j, j) = 1;
  for (Index k = 0; k < m; ++k) {
    add_block(jacobian, ucv.row(k), point.cv, Form::kTransposed, u.col(k), Form::kConjugate);
    add_block(jacobian, uu.row(k), point.u, Form::kConjugate, u.row(k), Form::kPlain);
    add_block(jacobian, uu.col(k), point.u, Form::kPlain, u.row(k), Form::kConjugate);
  }
  for (Index k = 0; k < n; ++k) {
    add_block(jacobian, ucv.col(k), uc, Form::kPlain, v_transposed.row(k), Form::kPlain);
    add_block(jacobian, vv.row(k), point.v, Form::kConjugate, v_transposed.col(k), Form::kPlain);
    add_block(jacobian, vv.col(k), point.v, Form::kPlain, v_transposed.col(k), Form::kConjugate);
  }
}

// Minus each pair of errors is (Re Z - D, -Im Z).
template <class Scalar>
void fill_right_side(const Point<Scalar>& point, double* right_side) {
  const auto add = [right_side](Vectorised pair, const Matrix<Scalar>& z) {
    for (Index e = 0; e < z.size(); ++e) {
      right_side[pair.start + e] += std::real(z(e));
      if constexpr (is_complex<Scalar>) right_side[pair.start + z.size() + e] -= z(e).imag();
    }
  };
  const auto [ucv, uu, vv] = error_pairs(point.shape);
  std::fill_n(right_side, point.shape.equations(), 0.0);
  for (Index j = 0; j < point.s.size(); ++j) right_side[ucv.col(j).start + j] = -point.s(j);
  for (const Vectorised pair : {uu, vv}) {
    for (Index j = 0; j < pair.rows; ++j) right_side[pair.col(j).start + j] = -1;
  }
  add(ucv, point.ucv);
  add(uu, point.uu);
  add(vv, point.vv);
  // Only W1 and W2 depend on t, through U* (dC/dt) V.
  add(ucv, point.u_drift_v);
}

}  // namespace

template <class Scalar>
void assemble_system(const Point<Scalar>& point, double* matrix, double* right_side) {
  fill_jacobian(point, {matrix, point.shape.equations(), point.shape.unknowns()});
  fill_right_side(point, right_side);
}

template void assemble_system(const Point<double>&, double*, double*);
template void assemble_system(const Point<Complex>&, double*, double*);

}  // namespace tvsvd::zeroing
