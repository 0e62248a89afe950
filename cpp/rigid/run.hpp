// The bookkeeping of one solve: its iteration count, its history and the best rotation so far.
#pragma once

#include "rigid/equation.hpp"
#include "rigid/moser_veselov.hpp"

namespace tvsvd::rigid {

class Run {
 public:
  Run(const Equation& problem, const SolverOptions& settings, const Real& start);

  // Counts one more iteration, or returns false if none is left.
  bool advance();
  bool exhausted() const { return iterations_ >= options.maxiter; }
  // Adds a rotation to the history.
  void record(const Iterate& iterate);
  void record(const Iterate& iterate, double gradient_norm);
  // The stopping rule (29).
  bool step_is_small() const { return last().step <= options.step_tol; }

  const Record& last() const { return history_.back(); }
  const Real& last_rotation() const { return last_x_; }
  const Real& best_rotation() const { return best_x_; }
  double best_residual() const { return history_[best_].residual; }
  // Makes the last rotation the one returned, even if an earlier one was better.
  void prefer_last();
  // Lets the next rotation replace the start as the best, whatever their residuals.
  void disregard_start() { keep_start_ = false; }
  Outcome finish(Status status, Real& x);

  const Equation& equation;
  const SolverOptions& options;

 private:
  Index iterations_ = 0;
  std::vector<Record> history_;
  std::size_t best_ = 0;
  bool keep_start_ = true;
  Real last_x_, best_x_;
};

// The paper's algorithms. Each returns kConverged if it met the stopping rule, which says nothing
// yet about the residual.
Status bregman_splitting(Run& run);
Status cayley_descent(Run& run);
Status geodesic_descent(Run& run);

// The solution with the eigenvalues of X J in the right half plane.
Status solve_automatically(Run& run);

// A least-squares rotation, by trust regions from `start`, which is in principal axes.
void minimize_residual(Run& run, const Real& start, Index most_steps);

}  // namespace tvsvd::rigid
