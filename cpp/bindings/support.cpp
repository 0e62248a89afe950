#include "bindings/support.hpp"

#include "core/job.hpp"
#include "core/lapack.hpp"

namespace tvsvd::bindings {

void require_lapack() {
  if (lapack::loaded()) return;
  const py::dict tables[] = {
      py::module_::import("scipy.linalg.cython_blas").attr("__pyx_capi__"),
      py::module_::import("scipy.linalg.cython_lapack").attr("__pyx_capi__")};
  // Importing lets other threads run, and one of them may have finished the job.
  if (lapack::loaded()) return;
  for (const py::dict& table : tables) {
    for (const auto& [name, value] : table) {
      const auto capsule = py::reinterpret_borrow<py::capsule>(value);
      lapack::add({name.cast<std::string>(), capsule.name(), capsule.get_pointer()});
    }
  }
  lapack::finish_loading();
}

void run_released(const std::function<void()>& work, py::handle progress) {
  const Job job([progress](Index done) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(done);
  });
  const py::gil_scoped_release released;
  const lapack::SerialBlas serial;
  work();
}

}  // namespace tvsvd::bindings
