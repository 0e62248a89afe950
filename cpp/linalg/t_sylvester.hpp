// a x + x* b = c, where * is the transpose or the conjugate transpose (De Teran and Dopico, 2011).
#pragma once

#include <vector>

#include "core/matrix.hpp"

namespace tvsvd::linalg {

// With the QZ form a = q r z^H, b* = q t z^H, the equation becomes r w + w* t* = q^H c (q^H)* for
// w = z^H x (q^H)*, which back-substitution solves. Scalar is double or Complex.
template <class Scalar>
class TSylvester {
 public:
  TSylvester(Matrix<Scalar> a, Matrix<Scalar> b, bool conjugate);

  // Whether the solution is unique to working precision. If not, do not call solve().
  bool unique() const { return unique_; }
  Matrix<Scalar> solve(Matrix<Scalar> c) const;

 private:
  struct Block {
    Index start, size;
  };

  Scalar star(Scalar x) const { return conjugate_ ? conjugate(x) : x; }
  // Each overwrites right-hand sides in w with the solution, and returns its smallest pivot.
  double substitute(Matrix<Scalar>& w) const;
  double solve_pair(Block i, Block j, Matrix<Scalar>& w) const;
  double solve_diagonal(Block j, Matrix<Scalar>& w) const;
  void eliminate(Block i, Block j, Matrix<Scalar>& w) const;
  bool probe() const;

  bool conjugate_;
  bool unique_ = false;
  int exponent_ = 0;        // a and b were divided by 2^exponent_
  Matrix<Scalar> rt_, tt_;  // transposed, so that a row is contiguous
  Matrix<Scalar> q_, z_;
  Matrix<Scalar> right_;  // (q^H)*
  std::vector<Block> blocks_;
};

extern template class TSylvester<double>;
extern template class TSylvester<Complex>;

}  // namespace tvsvd::linalg
