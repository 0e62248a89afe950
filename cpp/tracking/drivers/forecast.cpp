#include "tracking/drivers/forecast.hpp"

#include <algorithm>
#include <utility>

#include "core/matrix.hpp"

namespace tvsvd::tracking {
namespace {

// A polynomial with `terms` coefficients fitted to `window` samples.
struct Fit {
  Index terms;
  Index window;
};

// Interpolation suits clean data; longer windows average noise away.
constexpr Fit kFits[] = {{1, 1}, {2, 2}, {3, 3}, {4, 4}, {5, 5}, {6, 6},  {7, 7},
                         {8, 8}, {1, 8}, {2, 4}, {2, 8}, {3, 7}, {3, 12}, {4, 12}};
constexpr Index kTrials = 4;

using Weights = Eigen::Array<double, Eigen::Dynamic, 1, 0, kForecastSamples, 1>;
using View = Eigen::Map<const Vector<double>>;

// Least squares goes through the polynomials orthogonal on the times (Stieltjes' recurrence).
Weights weights_of(Fit fit, const double* times, double t) {
  Weights weights = Weights::Zero(fit.window);
  if (fit.terms == fit.window) {
    interpolation_weights(times, fit.window, t, weights.data());
    return weights;
  }
  const Weights x = (View(times, fit.window).array() - t) / (times[0] - times[fit.window - 1]);
  Weights lower = weights;
  Weights polynomial = Weights::Ones(fit.window);
  double lower_at_t = 0;
  double at_t = 1;
  double lower_square = 1;
  for (Index degree = 0; degree < fit.terms; ++degree) {
    const double square = polynomial.square().sum();
    weights += polynomial * (at_t / square);
    const double shift = (x * polynomial.square()).sum() / square;
    const double coupling = square / std::exchange(lower_square, square);
    lower = (x - shift) * polynomial - coupling * lower;
    lower.swap(polynomial);
    lower_at_t = std::exchange(at_t, -shift * at_t - coupling * lower_at_t);
  }
  return weights;
}

// Distances between samples, in a unit that keeps their squares in range.
class Ruler {
 public:
  explicit Ruler(const RecentSamples<double>& past) : length_(past.length()) {
    double largest = std::numeric_limits<double>::min();
    for (Index age = 0; age < std::min(past.size(), kTrials); ++age) {
      largest = std::max(largest, View(past.sample(age), length_).cwiseAbs().maxCoeff());
    }
    unit_ = 1 / largest;
  }

  double squared(const double* x, const double* y) const {
    return ((View(x, length_) - View(y, length_)) * unit_).squaredNorm();
  }

 private:
  Index length_;
  double unit_;
};

// A jump is a step far longer, and far quicker, than those just before it.
Index samples_since_jump(const RecentSamples<double>& past, const Ruler& ruler) {
  constexpr double kSudden = 8;
  double lengths[kForecastSamples];
  const double* times = past.times();
  const Index steps = past.size() - 1;
  for (Index age = 0; age < steps; ++age) {
    lengths[age] = std::sqrt(ruler.squared(past.sample(age), past.sample(age + 1)));
  }
  for (Index age = 0; age + 1 < steps; ++age) {
    bool sudden = true;
    for (Index older = age + 1; older < std::min(age + kTrials, steps); ++older) {
      const double slower = (times[age] - times[age + 1]) / (times[older] - times[older + 1]);
      sudden &= lengths[age] > kSudden * lengths[older] * std::max(slower, 1.0);
    }
    if (sudden) return age + 1;
  }
  return past.size();
}

}  // namespace

void forecast(const RecentSamples<double>& past, double t, double* out) {
  const Ruler ruler(past);
  const Index usable = samples_since_jump(past, ruler);
  Weights best = Weights::Ones(1);
  double least_error = std::numeric_limits<double>::infinity();
  for (const Fit fit : kFits) {
    const Index trials = std::min(usable - fit.window, kTrials);
    if (trials < 1) continue;
    // Both noise and truncation grow with the size of the weights, so errors are compared per
    // unit of that. This carries them over to other steps and horizons.
    double error = 0;
    for (Index age = 0; age < trials; ++age) {
      const Weights weights = weights_of(fit, past.times() + age + 1, past.times()[age]);
      past.combine(weights.data(), age + 1, fit.window, out);
      error += ruler.squared(out, past.sample(age)) / (1 + weights.square().sum());
    }
    const Weights weights = weights_of(fit, past.times(), t);
    error *= (1 + weights.square().sum()) / static_cast<double>(trials);
    if (error < least_error) {
      least_error = error;
      best = weights;
    }
  }
  past.combine(best.data(), 0, best.size(), out);
}

}  // namespace tvsvd::tracking
