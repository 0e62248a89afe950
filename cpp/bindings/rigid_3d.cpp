// Python allocates every array, as C-contiguous doubles with one leading entry for each body.
#include "bindings/support.hpp"
#include "rigid/body3d.hpp"

namespace tvsvd::bindings {
namespace {

py::tuple advance_bodies_3d(const py::array& inertia, const py::object& torque, py::array momentum,
                            py::array quaternion, int order, double dt, Index steps,
                            Index save_every, py::array saved_attitude, py::array saved_momentum,
                            int workers) {
  const auto read = [](const py::array& array) { return static_cast<const double*>(array.data()); };
  const auto write = [](py::array& array) { return static_cast<double*>(array.mutable_data()); };
  const rigid::Bodies3d bodies{
      inertia.shape(0),
      read(inertia),
      torque.is_none() ? nullptr : read(py::reinterpret_borrow<py::array>(torque)),
      write(momentum),
      write(quaternion),
      order,
      dt,
      steps,
      save_every,
      saved_momentum.shape(1),
      write(saved_attitude),
      write(saved_momentum)};
  rigid::FailedStep failure;
  run_released([&] { failure = rigid::integrate_3d(bodies, workers); });
  return py::make_tuple(failure.body, failure.step);
}

}  // namespace

void bind_rigid_3d(py::module_ module) { module.def("advance_3d", advance_bodies_3d); }

}  // namespace tvsvd::bindings
