// The zeroing method of Chen, Kang and Zhang (Mathematics 13(11) 1841, 2025), on plain arrays.
// Scalar is double or Complex, matrices are row-major, and LAPACK must be loaded.
#pragma once

#include <algorithm>
#include <vector>

#include "core/types.hpp"

namespace tvsvd::zeroing {

// The state is s = [diag S; vec Re U; vec Im U; vec Re V^T; vec Im V^T], and the errors are
// [vec W1; ...; vec W6]. A real problem leaves out Im U, Im V, W2, W4 and W6.
template <class Scalar>
struct Shape {
  static constexpr Index kParts = is_complex<Scalar> ? 2 : 1;
  Index m, n;

  Index values() const { return std::min(m, n); }
  Index u_start() const { return values(); }
  Index v_start() const { return values() + kParts * m * m; }
  Index unknowns() const { return v_start() + kParts * n * n; }
  Index equations() const { return kParts * (m * n + m * m + n * n); }
};

enum class Solver { kAuto, kPinv, kStructured };

// Arrays with one leading entry for each sample.
template <class Scalar>
struct Outputs {
  Scalar* u;
  double* s;
  Scalar* vh;
  double* errors;  // |W1| .. |W6|
  double* residual;
  double* norm;  // of C
};

// The outputs have no negative values, so the sign of each moves into U. A value that stays at zero
// keeps its sign, and is written as zero if the state's error puts it on the other side.
struct Signs {
  double* of_values;
  Index* samples_at_zero;  // in a row; it starts at 1, so that the first sample can decide
};

// s[k+1] = gain h pinv(M) w + sum of weights[j] s[k-j], with h = tau theta.
struct Recurrence {
  std::vector<double> weights;
  double gain;
  Index order;
  double tau;
  double h;
};

// All that the recurrence carries from one call to the next. The arrays are the caller's.
template <class Scalar>
struct History {
  double* states;  // a row for each weight; that of sample k is row k modulo their number
  Scalar* angles;  // m n of them, for StructuredRate
  Signs signs;
  Index samples = 0;       // taken so far
  Index restarts_due = 0;  // before the formula resumes
  bool converged = false;  // whether the state has been near the SVD
};

// M (column-major) and w of the paper's equation (7).
void assemble(Shape<Complex> shape, const Complex* c, const Complex* dc, const double* state,
              double theta, double* matrix, double* right_side);

// ds/dt of the continuous model, for an integrator of relative tolerance `tol`. Returns false if
// the state or its rate is not finite.
template <class Scalar>
bool continuous_rate(Shape<Scalar> shape, const Scalar* c, const Scalar* dc, const double* state,
                     double theta, double tol, Solver solver, double* rate);

// The factors and errors of `count` states.
template <class Scalar>
void describe(Shape<Scalar> shape, Index count, const Scalar* c, const double* states,
              const Outputs<Scalar>& outputs);

// Runs the recurrence over `count` samples; a null dc asks for backward differences. The samples
// that the history has taken, up to `order` of them, must lie just before c. The outputs and
// `restarted` get one more entry, for the prediction. Returns the number of samples reached, which
// is below `count` if the state diverged.
template <class Scalar>
Index run_recurrence(Shape<Scalar> shape, Index count, const Scalar* c, const Scalar* dc,
                     const Recurrence& recurrence, Solver solver, History<Scalar>& history,
                     const Outputs<Scalar>& outputs, bool* restarted);

}  // namespace tvsvd::zeroing
