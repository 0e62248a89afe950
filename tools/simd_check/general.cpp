// The eigenvalues and eigenvectors of complex matrices with no symmetry.
#include <cstring>

#include "check.hpp"
#include "core/scratch.hpp"
#include "eig/general_lane_kernels.hpp"

namespace tvsvd::check {
namespace {

struct Eigenproblem {
  std::vector<Complex> a, right, inverse, values;
  double overlap = 0;

  // The largest entries of A X - X diag(values) and of X^-1 X - I.
  std::pair<double, double> errors(Index n) const {
    double worst = 0, worst_defect = 0;
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        Complex residual = -right[i + j * n] * values[j], defect = i == j ? -1 : 0;
        for (Index k = 0; k < n; ++k) {
          residual += a[i + k * n] * right[k + j * n];
          defect += inverse[i + k * n] * right[k + j * n];
        }
        worst = worse(worst, std::abs(residual));
        worst_defect = worse(worst_defect, std::abs(defect));
      }
    }
    return {worst, worst_defect};
  }
};

void check_general_size(Index n) {
  namespace general = eig::general;
  const general::LaneKernels& kernels = *general::built_kernels();
  const Scratch scratch(kernels.scratch_bytes(n));
  std::memset(scratch.data(), 0, kernels.scratch_bytes(n));
  const unsigned every_lane = (1U << kernels.width) - 1;
  general::LaneStep step{
      {n, false, false, epsilon<double>}, {}, {}, {}, {}, {}, every_lane, 0, scratch.data()};

  std::mt19937 random(n);
  const std::vector<Complex> square(n * n), spectrum(3 * n);
  std::vector<Eigenproblem> problems(kernels.width, {square, square, square, spectrum});
  for (int lane = 0; lane < kernels.width; ++lane) {
    Eigenproblem& problem = problems[lane];
    for (Complex& entry : problem.a) entry = draw<Complex>(random);
    step.samples[lane] = reinterpret_cast<double*>(problem.a.data());
    step.right[lane] = reinterpret_cast<double*>(problem.right.data());
    step.inverse[lane] = reinterpret_cast<double*>(problem.inverse.data());
    step.values[lane] = reinterpret_cast<double*>(problem.values.data());
    step.overlap[lane] = &problem.overlap;
  }
  const auto what = label<Complex>("eig", n, n);
  kernels.guess(step);
  expect(what + ", convergence", kernels.refine(step).lanes == every_lane ? 0 : 1, 0);
  for (const Eigenproblem& problem : problems) {
    const auto [residual, defect] = problem.errors(n);
    expect(what, residual, tolerance<double>(n));
    // The inverse is that of X before Newton's last correction, which is under 1e-9.
    expect(what + ", inverse", defect, 1e-9);
  }
}

}  // namespace

void check_general_eigenproblems() {
  for (const Index n : {2, 3, 4, 7, 12}) check_general_size(n);
}

}  // namespace tvsvd::check
