// The Moser-Veselov equation X J - J X^T = M over stacks of row-major matrices. Free of Eigen, for
// the bindings.
#pragma once

#include <functional>
#include <stdexcept>
#include <vector>

#include "core/types.hpp"

namespace tvsvd::rigid {

struct NotDefinite : std::invalid_argument {
  NotDefinite() : std::invalid_argument("J is not positive definite") {}
};

enum class Method { kAuto, kBregman, kCayley, kGeodesic };
enum class Status { kConverged, kNoSolution, kStalled, kMaxiter };

// Improves x towards the minimum of F(x) + r/2 |x - centre|^2.
using InnerSolver = std::function<void(const double* j, const double* m, double r,
                                       const double* centre, double* x)>;

struct SolverOptions {
  Method method = Method::kAuto;
  double step_tol = 0;      // the stopping rule (29), for the paper's methods
  double residual_tol = 0;  // the largest relative residual that counts as a solution
  double parameter = 0;  // r, the first tau or the first mu, in the caller's units; 0 scales with J
  Index maxiter = 0;
  bool want_best = false;  // whether a failed solve must still find its best rotation
  InnerSolver inner;       // if set, Bregman splitting uses it in place of T-Sylvester
};

struct Record {
  double iteration, residual, objective, gradient_norm, step;
};

struct Outcome {
  Status status = Status::kStalled;
  Record result{};  // of the rotation returned, with the count of all iterations
  std::vector<Record> history;
};

// `count` equations of order n.
struct Equations {
  const double *j, *m;
  Index count, n;
};

// x holds the starting rotations, and receives the solutions.
std::vector<Outcome> solve_moser_veselov(Equations equations, const SolverOptions& options,
                                         int workers, double* x);

void relative_residuals(Equations equations, const double* x, int workers, double* residuals);

// Writes each equation's load, its lower and upper bounds, and its frequency.
void loads(Equations equations, int workers, double* out);

struct Schedule {
  double dt;
  Index steps, save_every;

  Index saved() const { return steps == 0 ? 1 : (steps - 1) / save_every + 2; }
};

// Free rigid bodies from the given attitudes and momenta m. Outputs have schedule.saved() states a
// body. `taken` counts each body's steps, which fall short if one could not be solved.
void integrate(Equations bodies, const double* start_attitude, Schedule schedule, int workers,
               double* attitude, double* momentum, double* energy, Index* taken);

}  // namespace tvsvd::rigid
