#include "linalg/stacks.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "core/parallel.hpp"
#include "linalg/rotations.hpp"
#include "linalg/t_sylvester.hpp"
#include "linalg/transpose.hpp"

namespace tvsvd::linalg {
namespace {

// Hands out small matrices in runs, so that a thread is started only for work that repays it.
void for_each_matrix(Index count, Index n, int workers, const std::function<void(Index)>& body) {
  const Index run = std::max<Index>(1, 2048 / (n * n));
  parallel_for(ceil_div(count, run), workers, [&](Index item, int /*worker*/) {
    for (Index k = item * run; k < std::min(count, (item + 1) * run); ++k) body(k);
  });
}

template <class Scalar>
class Stack final : public TSylvesterStack {
 public:
  Stack(const void* a, const void* b, Index count, Index n, bool conjugate, int workers)
      : n_(n), equations_(count) {
    for_each_matrix(count, n, workers,
                    [&](Index k) { equations_[k].emplace(load(a, k), load(b, k), conjugate); });
  }

  bool complex() const override { return is_complex<Scalar>; }

  Index first_singular() const override {
    const auto found = std::find_if(equations_.begin(), equations_.end(),
                                    [](const auto& equation) { return !equation->unique(); });
    return found == equations_.end() ? -1 : found - equations_.begin();
  }

  void solve(const Index* which, const void* c, Index count, int workers, void* x) const override {
    for_each_matrix(count, n_, workers, [&](Index k) {
      const Matrix<Scalar> solution = equations_.at(which[k]).value().solve(load(c, k));
      transpose(solution.data(), n_, n_, n_, static_cast<Scalar*>(x) + k * n_ * n_);
    });
  }

 private:
  Matrix<Scalar> load(const void* stack, Index k) const {
    Matrix<Scalar> a(n_, n_);
    transpose(static_cast<const Scalar*>(stack) + k * n_ * n_, n_, n_, n_, a.data());
    return a;
  }

  Index n_;
  std::vector<std::optional<TSylvester<Scalar>>> equations_;
};

}  // namespace

void asymmetry(const double* a, Index count, Index n, double sign, double* defect, double* size) {
  for (Index k = 0; k < count; ++k, a += n * n) {
    double worst = 0;
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) {
        worst = std::max(worst, std::abs(a[i * n + j] / 2 - sign * a[j * n + i] / 2));
      }
    }
    defect[k] = worst;
    size[k] = dense::largest(a, n * n);
  }
}

void map_to_rotations(RotationMap map, const double* a, Index count, Index n, int workers,
                      double* rotations) {
  for_each_matrix(count, n, workers, [&](Index k) {
    const double* rows = a + k * n * n;
    double* out = rotations + k * n * n;
    const dense::Real w = dense::load_part(rows, n, -1);
    dense::store(map == RotationMap::kCayley ? cayley(w) : expm_skew(w), out);
  });
}

std::unique_ptr<TSylvesterStack> TSylvesterStack::factor(const void* a, const void* b, bool complex,
                                                         Index count, Index n, bool conjugate,
                                                         int workers) {
  if (complex) return std::make_unique<Stack<Complex>>(a, b, count, n, conjugate, workers);
  return std::make_unique<Stack<double>>(a, b, count, n, conjugate, workers);
}

}  // namespace tvsvd::linalg
