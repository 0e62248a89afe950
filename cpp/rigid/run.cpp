#include "rigid/run.hpp"

#include <cmath>

#include "core/job.hpp"

namespace tvsvd::rigid {

using namespace dense;

Run::Run(const Equation& problem, const SolverOptions& settings, const Real& start)
    : equation(problem), options(settings), last_x_(start) {
  record(Iterate(equation, start));
}

bool Run::advance() {
  checkpoint();
  if (exhausted()) return false;
  ++iterations_;
  return true;
}

void Run::record(const Iterate& iterate) { record(iterate, norm(iterate.gradient())); }

void Run::record(const Iterate& iterate, double gradient_norm) {
  const int exponent = equation.inertia.exponent;
  const double size = std::ldexp(iterate.size, exponent + equation.excess);
  last_x_ -= iterate.x;
  history_.push_back({static_cast<double>(iterations_), equation.relative(iterate.size),
                      size * size, std::ldexp(gradient_norm, 2 * exponent + equation.excess),
                      norm(last_x_) / std::sqrt(static_cast<double>(equation.order()))});
  last_x_ = iterate.x;
  if (last().residual <= best_residual() || (best_ == 0 && !keep_start_)) prefer_last();
}

void Run::prefer_last() {
  best_ = history_.size() - 1;
  best_x_ = last_x_;
}

Outcome Run::finish(Status status, Real& x) {
  x = best_x_;
  Record result = history_[best_];
  result.iteration = static_cast<double>(iterations_);
  return {status, result, std::move(history_)};
}

}  // namespace tvsvd::rigid
