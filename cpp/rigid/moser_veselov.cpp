#include "rigid/moser_veselov.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "rigid/load.hpp"
#include "rigid/run.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;

void for_each_equation(Equations equations, bool with_axes, int workers,
                       const std::function<void(Index, const Equation&)>& body) {
  const Index n = equations.n;
  parallel_for(equations.count, workers, [&](Index k, int /*worker*/) {
    const Inertia inertia(load_part(equations.j + k * n * n, n, 1), with_axes);
    body(k, Equation(inertia, load_part(equations.m + k * n * n, n, -1), 0));
  });
}

// A small step is not convergence: the residual has the last word.
Status solve_as_in_paper(Run& run) {
  const Method method = run.options.method;
  const Status stop = method == Method::kBregman  ? bregman_splitting(run)
                      : method == Method::kCayley ? cayley_descent(run)
                                                  : geodesic_descent(run);
  if (stop == Status::kConverged && run.last().residual <= run.options.residual_tol) {
    run.prefer_last();
    return stop;
  }
  if (find_load(run.equation, 0).lower > 1) return Status::kNoSolution;
  return stop == Status::kMaxiter ? stop : Status::kStalled;
}

}  // namespace

std::vector<Outcome> solve_moser_veselov(Equations equations, const SolverOptions& options,
                                         int workers, double* x) {
  std::vector<Outcome> outcomes(equations.count);
  const Index n = equations.n;
  for_each_equation(equations, true, workers, [&](Index k, const Equation& equation) {
    Real rotation = load(x + k * n * n, n);
    Run run(equation, options, rotation);
    const Status status =
        options.method == Method::kAuto ? solve_automatically(run) : solve_as_in_paper(run);
    outcomes[k] = run.finish(status, rotation);
    store(rotation, x + k * n * n);
  });
  return outcomes;
}

void relative_residuals(Equations equations, const double* x, int workers, double* residuals) {
  const Index n = equations.n;
  for_each_equation(equations, false, workers, [&](Index k, const Equation& equation) {
    // X need not be a rotation, so it may be of any size. The residual is linear in X and M.
    Real any = load(x + k * n * n, n);
    const int shift = std::max(equation.excess, exponent_of(largest(any.data(), any.size())));
    Equation smaller = equation;
    scale(any.data(), any.size(), -shift);
    scale(smaller.m.data(), smaller.m.size(), equation.excess - shift);
    smaller.excess = shift;
    residuals[k] = smaller.relative_residual(any);
  });
}

void loads(Equations equations, int workers, double* out) {
  for_each_equation(equations, true, workers, [&](Index k, const Equation& equation) {
    const Load found = find_load(equation);
    out[4 * k] = std::ldexp(found.value, equation.excess);
    out[4 * k + 1] = std::ldexp(found.lower, equation.excess);
    out[4 * k + 2] = std::ldexp(found.upper, equation.excess);
    out[4 * k + 3] = std::ldexp(found.frequency, equation.inertia.exponent);
  });
}

}  // namespace tvsvd::rigid
