#include "rigid/load.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/job.hpp"
#include "rigid/riccati.hpp"

namespace tvsvd::rigid {
namespace {

using namespace dense;

constexpr double kRounding = 32 * kEps;
constexpr int kMostLevels = 30;

class Search {
 public:
  explicit Search(const Equation& equation)
      : equation_(equation),
        values_(equation.inertia.values),
        m_(minus_transpose(equation.inertia.to_principal(equation.m)) / 2),
        m_norm_(norm(m_)) {}

  // Takes in |D M D|_2 at one frequency.
  void sample(double w) {
    checkpoint();
    const Index n = m_.rows();
    Vector<double> d(n);
    for (Index i = 0; i < n; ++i) d[i] = 1 / std::sqrt(w + values_[i] * values_[i] / w);
    Real k = scale_columns(transposed(scale_columns(m_, d)), d);
    const int exponent = exponent_of(largest(k.data(), k.size()));
    scale(k.data(), k.size(), -exponent);
    Real gram = product_tn(k, k);
    const double f = std::ldexp(std::sqrt(symmetric_eigen(gram, false)[n - 1]), exponent);
    if (f > load.value || load.frequency == 0) load.value = f, load.frequency = w;

    // First-order bounds on what errors in M, and in J, do to f. d is descending.
    const double from_m = kRounding * m_norm_ * d[0] * d[1];
    const double from_j = kRounding * equation_.inertia.largest() * d[0] / std::sqrt(w);
    const double lower = (f - from_m) / (1 + from_j);
    load.lower = std::max(load.lower, lower);
    load.upper = std::max(load.upper, (f + from_m) * (1 + from_j));
    // Some unit v has |v^H M v| - 2 |J v| >= (f - 1) w, and |v^H (X J - J X^T) v| <= 2 |J v|.
    load.least_residual = std::max(load.least_residual, equation_.relative((lower - 1) * w));
  }

  // The imaginary eigenvalues of H for M / level are the frequencies at which f may cross `level`.
  // Between them lie any higher values (Boyd and Balakrishnan, 1990).
  void sample_above(double level) {
    Real h = hamiltonian(values_, m_ / level);
    const Schur form = schur(h, SchurJob::kValues);
    std::vector<double> crossings;
    for (Index i = 0; i < h.rows(); ++i) {
      if (form.imag[i] > 0 && std::abs(form.real[i]) <= 1e-2 * form.imag[i] + kRounding) {
        crossings.push_back(form.imag[i]);
      }
    }
    std::sort(crossings.begin(), crossings.end());
    for (std::size_t i = 1; i < crossings.size(); ++i) {
      // Repeated eigenvalues would repeat one sample up to n times.
      if (i > 1 && crossings[i] - crossings[i - 2] <= 1e-9 * crossings[i]) continue;
      sample(std::clamp(std::sqrt(crossings[i - 1] * crossings[i]), values_[0],
                        equation_.inertia.largest()));
    }
  }

  Load load;

 private:
  const Equation& equation_;
  const Vector<double>& values_;
  Real m_;
  double m_norm_;
};

}  // namespace

Load find_load(const Equation& equation, double enough) {
  if (equation.order() < 2) return {};
  Search search(equation);
  const Load& load = search.load;
  // The peak lies between J's extreme eigenvalues, and this grid comes within 7% of its height.
  const double top = equation.inertia.largest(), bottom = equation.inertia.smallest();
  const int halvings = exponent_of(top / bottom);
  for (int k = 0; k <= halvings && load.least_residual <= enough; ++k) {
    search.sample(std::max(std::ldexp(top, -k), bottom));
  }
  for (int k = 0; k < kMostLevels && load.value > 0 && load.least_residual <= enough; ++k) {
    const double level = load.value;
    search.sample_above(level);
    if (load.value <= level * (1 + 4 * kEps)) break;
  }
  return load;
}

}  // namespace tvsvd::rigid
