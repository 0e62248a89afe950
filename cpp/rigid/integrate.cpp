// The discrete free rigid body: solve X J - J X^T = dt M, then M <- X^T M X and R <- R X.
#include <algorithm>
#include <cmath>

#include "core/job.hpp"
#include "core/parallel.hpp"
#include "core/product.hpp"
#include "rigid/riccati.hpp"
#include "rigid/run.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;

// A running sum that carries its rounding errors forward (Kahan).
struct Sum {
  explicit Sum(Real start)
      : value(std::move(start)), lost(Real::Zero(value.rows(), value.cols())) {}

  void add(const Real& term) {
    for (Index e = 0; e < value.size(); ++e) {
      const double wanted = term.data()[e] + lost.data()[e], before = value.data()[e];
      value.data()[e] = before + wanted;
      lost.data()[e] = wanted - (value.data()[e] - before);
    }
  }

  Real value, lost;
};

// The state lives in principal axes, with the momentum at unit scale.
class Body {
 public:
  Body(const Inertia& inertia, Real momentum, double dt)
      : inertia_(inertia),
        principal_(inertia.diagonal()),
        exponent_(exponent_of(largest(momentum.data(), momentum.size()))),
        m_(Real()),
        turn_(identity(momentum.rows())),
        // On tiny matrices, even slow contraction beats the calls to LAPACK.
        fixed_(inertia.values, momentum.rows() <= 8 ? 0.7 : 0.35),
        last_gram_(fixed_.gram),
        half_(last_gram_),
        term_(last_gram_) {
    scale(momentum.data(), momentum.size(), -exponent_);
    m_ = Sum(minus_transpose(inertia.to_principal(momentum)) / 2);
    // A step beyond this bound has no solution, and one within it cannot overflow.
    step_ = std::clamp(std::ldexp(dt, exponent_ - inertia.exponent), -1e50, 1e50);
  }

  // False if the step's equation could not be solved.
  bool step() {
    if (!solve()) return false;
    // With X = I + Z and M skew, X^T M X - M = A - A^T for A = (I + Z^T / 2) M Z.
    const Real& z = fixed_.z;
    multiply<double>(m_.value, Op::kNone, z, Op::kNone, half_);
    multiply<double>(z, Op::kTranspose, half_, Op::kNone, term_, 0.5);
    half_ += term_;
    term_ = half_ - half_.transpose();
    m_.add(term_);
    multiply<double>(turn_.value, Op::kNone, z, Op::kNone, term_);
    turn_.add(term_);
    return true;
  }

  // The rotation since the start.
  Real turn() const { return inertia_.rotation_from_principal(turn_.value); }

  Real momentum() const {
    Real m = minus_transpose(inertia_.from_principal(m_.value));
    scale(m.data(), m.size(), exponent_ - 1);
    return m;
  }

  // tr(M^T W) / 4, where M = W J + J W.
  double energy() const {
    double sum = 0;
    for (Index j = 0; j < half_.rows(); ++j) {
      for (Index i = 0; i < j; ++i) {
        sum += abs2(m_.value(i, j)) / (inertia_.values[i] + inertia_.values[j]);
      }
    }
    return std::ldexp(sum, 2 * exponent_ - inertia_.exponent - 1);
  }

 private:
  // Leaves X - I in fixed_.z.
  bool solve() {
    // The warm start extrapolates Z^T Z from the two steps before.
    last_gram_.swap(fixed_.gram);
    if (++solved_ > 2) {
      fixed_.gram = 2 * last_gram_ - fixed_.gram;
    } else {
      fixed_.gram = last_gram_;
    }
    if (fixed_.solve(m_.value, step_, always_)) return true;

    const Equation equation(principal_, step_ * m_.value, principal_.exponent);
    SolverOptions options;
    options.residual_tol = 1e-12;
    options.maxiter = 1000;
    Real x = identity(equation.order());
    Run run(equation, options, x);
    if (run.finish(solve_automatically(run), x).status != Status::kConverged) return false;
    fixed_.z = shifted(x, -1);
    fixed_.gram = product_tn(fixed_.z, fixed_.z);
    return true;
  }

  const Inertia& inertia_;
  const Inertia principal_;
  const Advance always_ = [large = principal_.j.rows() > 64] {
    if (large) checkpoint();
    return true;
  };
  int exponent_;
  double step_;  // dt, in the scaled units
  Index solved_ = 0;
  Sum m_, turn_;
  FixedPoint fixed_;
  Real last_gram_, half_, term_;
};

}  // namespace

void integrate(Equations bodies, const double* start_attitude, Schedule schedule, int workers,
               double* attitude, double* momentum, double* energy, Index* taken) {
  const Index n = bodies.n, size = n * n;
  parallel_for(bodies.count, workers, [&](Index k, int /*worker*/) {
    const Inertia inertia(load_part(bodies.j + k * size, n, 1), true);
    const Real first_momentum = load_part(bodies.m + k * size, n, -1);
    const Real first_attitude = load(start_attitude + k * size, n);
    Body body(inertia, first_momentum, schedule.dt);
    Index slot = k * schedule.saved(), done = 0;
    const auto save = [&] {
      store(product(first_attitude, body.turn()), attitude + slot * size);
      store(done == 0 ? first_momentum : body.momentum(), momentum + slot * size);
      energy[slot++] = body.energy();
    };
    save();
    while (done < schedule.steps && body.step()) {
      checkpoint();
      ++done;
      if (done % schedule.save_every == 0 || done == schedule.steps) save();
    }
    taken[k] = done;
  });
}

}  // namespace tvsvd::rigid
