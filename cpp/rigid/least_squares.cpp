// Minimises F over the rotations by trust regions with truncated conjugate gradients (Absil, Baker
// and Gallivan, 2007). Works in principal axes, with X moving to X cayley(W).
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/job.hpp"
#include "linalg/rotations.hpp"
#include "rigid/run.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;

constexpr int kMostInnerSteps = 200;

// F/2 to second order in V, where W = V * weights entry by entry evens out J's spread.
class Model {
 public:
  Model(const Iterate& at, const Vector<double>& values)
      : x_(at.x), values_(values), weights_(at.x) {
    for (Index j = 0; j < x_.cols(); ++j) {
      for (Index i = 0; i < x_.rows(); ++i) {
        const double sum = std::max(values[i] + values[j], 1e-8);
        weights_(i, j) = 1 / std::sqrt(sum * (sum + at.size));
      }
    }
    const Real pull = scale_columns(product_tn(x_, at.r), values_);
    gradient = weighted(minus_transpose(pull));
    curvature_ = (pull + transposed(pull)) / 2;
  }

  Real weighted(const Real& v) const { return v.cwiseProduct(weights_); }

  Real hessian(const Real& v) const {
    const Real w = weighted(v);
    const Real change = minus_transpose(scale_columns(product(x_, w), values_));
    return weighted(
        minus_transpose(scale_columns(product_tn(x_, change), values_) - product(curvature_, w)));
  }

  // Steihaug's minimiser within |V| <= radius.
  Real step(double radius, double forcing) const {
    Real v = Real::Zero(x_.rows(), x_.cols()), slope = gradient, direction = -gradient;
    double squares = dot(slope, slope);
    const double enough = squares * forcing * forcing;
    for (int k = 0; k < kMostInnerSteps && squares > enough; ++k) {
      checkpoint();
      const Real bent = hessian(direction);
      const double dd = dot(direction, direction), vd = dot(v, direction);
      const double room = std::max(0.0, radius * radius - dot(v, v));
      const double to_edge = (std::sqrt(vd * vd + dd * room) - vd) / dd;
      const double bend = dot(direction, bent);
      const bool inside = bend * to_edge > squares;
      const double length = inside ? squares / bend : to_edge;
      v += length * direction;
      if (!inside) break;
      slope += length * bent;
      const double before = std::exchange(squares, dot(slope, slope));
      direction *= squares / before;
      direction -= slope;
    }
    return v;
  }

  Real gradient;

 private:
  const Real& x_;
  const Vector<double>& values_;
  Real weights_, curvature_;
};

}  // namespace

void minimize_residual(Run& run, const Real& start, Index most_steps) {
  const Inertia& inertia = run.equation.inertia;
  const Inertia body = inertia.diagonal();
  const Equation equation(body, minus_transpose(inertia.to_principal(run.equation.m)) / 2,
                          body.exponent);
  const double noise = kEps * norm(body.j);
  Iterate now(equation, linalg::nearest_rotation(start));
  double radius = std::min(now.size, std::sqrt(now.size));
  for (Index k = 0; k < most_steps && now.size > 4 * noise && run.advance(); ++k) {
    const Model model(now, body.values);
    const double steepness = norm(model.gradient) / std::min(now.size, std::sqrt(now.size));
    const Real v = model.step(radius, std::clamp(steepness, 1e-4, 0.1));
    const double promised = -dot(v, model.gradient) - dot(v, model.hessian(v)) / 2;
    if (!(promised > 0)) break;
    Real x = product(now.x, linalg::cayley(model.weighted(v)));
    linalg::reorthogonalize(x);
    Iterate next(equation, std::move(x));
    // A difference of squares that stays accurate when M dwarfs J.
    const double gained = dot(minus_transpose(now.y - next.y), now.r + next.r) / 2;
    const double floor = 4 * noise * now.size;
    if (gained > -floor) now = std::move(next);
    if (promised < floor) break;
    if (gained < promised / 4) radius = norm(v) / 4;
    if (gained > 0.75 * promised) radius = std::max(radius, 2 * norm(v));
  }
  Real x = inertia.rotation_from_principal(now.x);
  linalg::reorthogonalize(x);
  run.record(Iterate(run.equation, std::move(x)));
}

}  // namespace tvsvd::rigid
