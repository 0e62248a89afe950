// Algorithms 2 and 3 of Cardoso and Miraldo: steepest descent along two kinds of curve.
#include <algorithm>
#include <cmath>

#include "core/job.hpp"
#include "linalg/rotations.hpp"
#include "rigid/run.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;

// Enough to cross the whole range that bounded() allows.
constexpr int kMostStepChanges = 400;

double bounded(double step) { return std::clamp(step, 1e-50, 1e50); }

// A step length has the units of 1 / J^2. A long first step can leap to another solution, so the
// default is about the reciprocal of F's curvature. It is the paper's tau if J's largest eigenvalue
// is 10.
double first_step(const Run& run) {
  const Inertia& inertia = run.equation.inertia;
  const double given = run.options.parameter;
  return given > 0 ? bounded(std::ldexp(given, 2 * inertia.exponent))
                   : 0.1 / abs2(inertia.largest());
}

}  // namespace

Status cayley_descent(Run& run) {
  Iterate now(run.equation, run.last_rotation());
  Real w = now.gradient();
  double tau = first_step(run);
  for (Index k = 1; run.advance(); ++k) {
    Iterate next(run.equation, product(linalg::cayley(-tau * w), now.x));  // (22)
    Real next_w = next.gradient();
    run.record(next, norm(next_w));
    if (run.step_is_small()) return Status::kConverged;

    // Barzilai-Borwein steps, with the listing's parity. 0/0 keeps the step before.
    const Real s = next.x - now.x, change = next_w - w;
    const double mixed = std::abs(dot(s, change));
    const double proposal = k % 2 == 0 ? dot(s, s) / mixed : mixed / dot(change, change);
    if (std::isfinite(proposal) && proposal > 0) tau = bounded(proposal);
    now = std::move(next);
    w.swap(next_w);
  }
  return Status::kMaxiter;
}

Status geodesic_descent(Run& run) {
  Iterate now(run.equation, run.last_rotation());
  Real z = now.gradient();
  double mu = first_step(run);
  while (run.advance()) {
    const double slope = dot(z, z) / 2;
    const auto gain = [&](const Real& turn) {
      checkpoint();
      const double size = Iterate(run.equation, product(turn, now.x)).size;
      return (now.size - size) * (now.size + size);
    };
    // Armijo's rule: double the step while that pays, then halve it until it does.
    Real p = linalg::expm_skew(-mu * z);
    for (int k = 0; k < kMostStepChanges && slope > 0; ++k) {
      Real q = product(p, p);
      if (!(gain(q) >= mu * slope)) break;
      linalg::reorthogonalize(q);
      p.swap(q);
      mu *= 2;
    }
    for (int k = 0; k < kMostStepChanges && gain(p) < mu * slope / 2; ++k) {
      if (mu * std::sqrt(slope) < kEps) break;
      mu /= 2;
      p = linalg::expm_skew(-mu * z);
    }
    now = Iterate(run.equation, product(p, now.x));
    z = now.gradient();
    run.record(now, norm(z));
    if (run.step_is_small()) return Status::kConverged;
  }
  return Status::kMaxiter;
}

}  // namespace tvsvd::rigid
