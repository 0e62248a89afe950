// Decomposes one sample from nothing. It also settles what Newton's method leaves alone: whether a
// cluster of values is one repeated value with a full set of vectors, or is defective.
#pragma once

#include "eig/general_eigensystem.hpp"
#include "eig/general_lapack.hpp"

namespace tvsvd::eig::general {

enum class Outcome { kDistinct, kClustered, kSingularB };

class Solver {
 public:
  explicit Solver(const Shape& shape) : shape_(shape), lapack_(shape) {}

  // `sample` is A or [A B], each of a size whose fourth power is safe.
  Outcome solve(const ComplexMatrix& sample, Eigensystem& out);

 private:
  bool choose_units(const ComplexMatrix& sample);
  bool restore_units(const ComplexMatrix& sample, Eigensystem& system);
  void take(const ComplexMatrix& sample);
  Outcome solve_as_given(const ComplexMatrix& sample, Eigensystem& out);
  bool solve_balanced(Eigensystem& system);
  void pack(const ComplexMatrix& x);
  void apply(const ComplexMatrix& matrix, const ComplexMatrix& x, ComplexMatrix& image);
  void invert(const ComplexMatrix& x, ComplexMatrix& inverse);
  void find_residuals(const ComplexMatrix& x, const Complex* values);
  double allowed_residual(Complex value) const;
  bool accurate(Index column, Complex value) const;
  bool all_accurate(const Eigensystem& system);
  void polish(Eigensystem& system);
  bool take_null_vectors(Complex& value, Index count, bool real);
  double misfit(Complex value);
  bool merge(Eigensystem& system, const Index* members, Index count);
  void settle_clusters(Eigensystem& system);
  void measure(Eigensystem& system);
  void find_partners(const Complex* values);
  void mirror(Eigensystem& system, Index j) const;

  Shape shape_;
  LapackEig lapack_;
  Inverter inverter_;
  Clusters clusters_;
  ComplexMatrix rescaled_, a_, b_, bx_, residual_, w_, basis_, left_, shifted_;
  Matrix<double> sizes_, x_sizes_, a_terms_, b_terms_;
  Vector<double> radii_, units_;
  std::vector<Complex> repeated_;
  std::vector<Index> partners_;  // The column with the conjugate value, or the column itself.
  std::vector<char> defective_;
  // Whether X is real but for adjacent conjugates, so that it can be packed as LAPACK does. Real
  // products take a quarter of the time.
  bool packable_ = false;
  bool balanced_ = false;  // Whether LAPACK could balance the last sample.
  Matrix<double> packed_, real_matrix_, packed_image_;
  double a_norm_ = 0;
  double b_norm_ = 0;
};

}  // namespace tvsvd::eig::general
