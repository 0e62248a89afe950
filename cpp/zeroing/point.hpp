// One state of the model against one sample of C: its factors, and how wrong they are.
#pragma once

#include <array>

#include "core/matrix.hpp"
#include "zeroing/api.hpp"

namespace tvsvd::zeroing {

// Inside this relative error the equations split into pairs, as they do at a solution.
inline constexpr double kNear = 0.02;

template <class Scalar>
struct Point {
  explicit Point(Shape<Scalar> sizes);

  // A null `slope` stands for dC/dt = 0.
  void load(const Scalar* sample, const Scalar* slope, double theta, const double* state);
  bool finite() const;
  // How far value j may be from the truth, in `unit`s. Closer values cannot be told apart.
  double value_error(Index j) const;
  // The largest entry of U* drift V over the largest value, or 1 if that is less.
  double relative_drift() const;
  // Counts this sample for the values of C that the state cannot tell from zero.
  void count_zeros(const Signs& signs) const;
  // Writes entry k of the outputs.
  void write(const Outputs<Scalar>& outputs, Index k, const Signs& signs);

  Shape<Scalar> shape;
  // C, its slope and S are held in this unit, which is 1 unless they are very large or small.
  // The errors in C and in unitarity then stay comparable, and no square overflows.
  double unit = 1;
  Vector<double> s;
  Matrix<Scalar> u, v, c;
  Matrix<Scalar> drift;            // (dC/dt) / theta
  Matrix<Scalar> cv, ucv;          // C V and U* C V
  Matrix<Scalar> uu, vv;           // U U* and V V*
  Matrix<Scalar> u_drift_v;        // U* drift V
  std::array<double, 6> errors{};  // |W1| .. |W6|
  double distance = 0;             // the largest relative error
  double largest_entry = 0;        // of C, in the caller's unit
  double largest_value = 0;
  double error_floor = 16 * epsilon<double>;  // of a value, relative to the largest

 private:
  Matrix<Scalar> scratch_, scaled_u_;
};

// Puts U and V, or their rates, in their places in a state vector.
template <class Scalar>
void store_vectors(Shape<Scalar> shape, const Matrix<Scalar>& u, const Matrix<Scalar>& v,
                   double* state) {
  const auto store = [](Scalar value, double* block, [[maybe_unused]] Index size, Index place) {
    block[place] = std::real(value);
    if constexpr (is_complex<Scalar>) block[size + place] = value.imag();
  };
  const auto [m, n] = shape;
  for (Index i = 0; i < m * m; ++i) store(u(i), state + shape.u_start(), m * m, i);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) store(v(i, j), state + shape.v_start(), n * n, i * n + j);
  }
}

}  // namespace tvsvd::zeroing
