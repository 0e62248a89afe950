#include "bindings/support.hpp"

#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "core/job.hpp"
#include "core/lapack.hpp"

namespace tvsvd::bindings {
namespace {

// pybind11's guards abort the process if Python exits while a daemon thread is inside one.
class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ~ReleasedGil() { take(); }
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;

  void hold(const std::function<void()>& action) {
    take();
    const std::unique_ptr<PyThreadState, void (*)(PyThreadState*)> release_again(
        state_, [](PyThreadState*) { PyEval_SaveThread(); });
    action();
  }

 private:
  // An exiting Python ends the thread here by unwinding it. Waiting for the end is safe.
  void take() {
    try {
      PyEval_RestoreThread(state_);
    } catch (...) {
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  }

  PyThreadState* state_;
};

}  // namespace

Stack stack_of(const py::array& a) {
  const py::dtype dtype = a.dtype();
  return {static_cast<const char*>(a.data()),
          dtype.kind(),
          dtype.itemsize(),
          dtype.byteorder() == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '>' : '<'),
          {a.shape(), a.shape() + a.ndim()},
          {a.strides(), a.strides() + a.ndim()}};
}

void require_lapack() {
  if (lapack::loaded()) return;
  const py::dict tables[] = {
      py::module_::import("scipy.linalg.cython_blas").attr("__pyx_capi__"),
      py::module_::import("scipy.linalg.cython_lapack").attr("__pyx_capi__")};
  const py::module_ threads = py::module_::import("tvsvd._base._blas_threads");
  const py::tuple found = threads.attr("find")();
  std::vector<lapack::ThreadControl> controls;
  for (const py::handle control : found[0]) {
    controls.push_back({static_cast<lapack::ThreadControl::Kind>(control.attr("kind").cast<int>()),
                        PyLong_AsVoidPtr(control.attr("get").ptr()),
                        PyLong_AsVoidPtr(control.attr("set").ptr())});
  }
  // Running Python lets other threads run, and one of them may have finished the job.
  if (lapack::loaded()) return;
  for (const py::dict& table : tables) {
    for (const auto& [name, value] : table) {
      const auto capsule = py::reinterpret_borrow<py::capsule>(value);
      lapack::add({name.cast<std::string>(), capsule.name(), capsule.get_pointer()});
    }
  }
  lapack::set_thread_controls(std::move(controls), found[1].cast<int>());
  lapack::finish_loading();
}

void run_released(const std::function<void()>& work, py::handle progress) {
  ReleasedGil gil;
  const Job job([&gil, progress](Index done) {
    gil.hold([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(done);
    });
  });
  const lapack::SerialBlas serial;
  work();
}

}  // namespace tvsvd::bindings
