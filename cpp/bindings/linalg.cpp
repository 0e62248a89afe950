// Every array here is a C-contiguous stack of non-empty matrices, square unless noted.
#include "bindings/support.hpp"
#include "linalg/pinv_batch.hpp"
#include "linalg/stacks.hpp"

namespace tvsvd::bindings {
namespace {

void measure_asymmetry(const Contiguous<double>& a, double sign, Contiguous<double>& out) {
  double* defect = out.mutable_data();
  linalg::asymmetry(a.data(), a.shape(0), a.shape(1), sign, defect, defect + a.shape(0));
}

void map_stack_to_rotations(int kind, const Contiguous<double>& a, int workers,
                            Contiguous<double>& out) {
  const auto map = static_cast<linalg::RotationMap>(kind);
  const Index count = a.shape(0), n = a.shape(1);
  if (n > 3 || map == linalg::RotationMap::kNearest) require_lapack();
  double* rotations = out.mutable_data();
  run_released([&] { linalg::map_to_rotations(map, a.data(), count, n, workers, rotations); });
}

std::unique_ptr<linalg::TSylvesterStack> factor_t_sylvester(const py::array& a, const py::array& b,
                                                            bool conjugate, int workers) {
  require_lapack();
  const bool complex = a.dtype().kind() == 'c';
  std::unique_ptr<linalg::TSylvesterStack> stack;
  run_released([&] {
    stack = linalg::TSylvesterStack::factor(a.data(), b.data(), complex, a.shape(0), a.shape(1),
                                            conjugate, workers);
  });
  return stack;
}

void solve_t_sylvester(const linalg::TSylvesterStack& stack, const Contiguous<Index>& which,
                       const py::array& c, int workers, py::array& out) {
  void* x = out.mutable_data();
  run_released([&] { stack.solve(which.data(), c.data(), c.shape(0), workers, x); });
}

// a is (count, rows, columns) and b is (count, rows, sides).
void solve_by_pinv(const py::array& a, const py::array& b, double rtol, py::array& x) {
  require_lapack();
  const auto solve = [&](auto* answer) {
    using Scalar = std::remove_pointer_t<decltype(answer)>;
    const auto* matrices = static_cast<const Scalar*>(a.data());
    const auto* sides = static_cast<const Scalar*>(b.data());
    run_released([&] {
      linalg::pinv_solve_batch(a.shape(0), a.shape(1), a.shape(2), b.shape(2), matrices, sides,
                               rtol, answer);
    });
  };
  if (a.dtype().kind() == 'c') {
    solve(static_cast<Complex*>(x.mutable_data()));
  } else {
    solve(static_cast<double*>(x.mutable_data()));
  }
}

}  // namespace

void bind_linalg(py::module_ module) {
  module.def("asymmetry", measure_asymmetry);
  module.def("map_to_rotations", map_stack_to_rotations);
  module.def("pinv_solve", solve_by_pinv);
  py::class_<linalg::TSylvesterStack>(module, "TSylvesterStack")
      .def(py::init(&factor_t_sylvester))
      .def("first_singular", &linalg::TSylvesterStack::first_singular)
      .def("solve", solve_t_sylvester);
}

}  // namespace tvsvd::bindings
