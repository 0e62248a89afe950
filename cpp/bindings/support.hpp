// What every binding needs: arrays, LAPACK, and running without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <functional>
#include <string>

#include "core/stack.hpp"
#include "core/types.hpp"

namespace tvsvd::bindings {

namespace py = pybind11;

// Python has already converted the array, so bind it with py::arg(...).noconvert().
template <class Scalar>
using Contiguous = py::array_t<Scalar, py::array::c_style>;

// Calls action(Scalar{}) for float32, float64, complex64 or complex128, and raises TypeError for
// anything else. NumPy's type letters will not do: 'g' has 8 bytes on some systems and 16 on
// others.
template <class Action>
auto for_scalar_type(const py::dtype& dtype, Action action) {
  const char kind = dtype.kind();
  const auto bytes = dtype.itemsize();
  if (kind == 'f' && bytes == 4) return action(float{});
  if (kind == 'f' && bytes == 8) return action(double{});
  if (kind == 'c' && bytes == 8) return action(std::complex<float>{});
  if (kind == 'c' && bytes == 16) return action(Complex{});
  throw py::type_error("expected float32, float64, complex64 or complex128, not " +
                       py::str(dtype).cast<std::string>());
}

// The same for the kernels that take only float64 and complex128.
template <class Action>
auto for_double_type(const py::dtype& dtype, Action action) {
  if (dtype.kind() == 'f' && dtype.itemsize() == 8) return action(double{});
  if (dtype.kind() == 'c' && dtype.itemsize() == 16) return action(Complex{});
  throw py::type_error("expected float64 or complex128, not " + py::str(dtype).cast<std::string>());
}

// The entries of a C-contiguous array of Scalar, which is const for an input, or null for None.
// Raises TypeError for any other object, since a converted copy would be gone before it was used.
template <class Scalar>
Scalar* entries_of(py::handle array) {
  if (array.is_none()) return nullptr;
  using Entry = std::remove_const_t<Scalar>;
  if (!py::isinstance<Contiguous<Entry>>(array)) {
    throw py::type_error("expected a C-contiguous array of " +
                         py::str(py::dtype::of<Entry>()).cast<std::string>());
  }
  auto typed = py::reinterpret_borrow<Contiguous<Entry>>(array);
  if constexpr (std::is_const_v<Scalar>) {
    return typed.data();
  } else {
    return typed.mutable_data();
  }
}

// A view of `a`, with any strides and byte order. It does not keep `a` alive.
Stack stack_of(const py::array& a);

// Imports SciPy and resolves its BLAS and LAPACK, the first time. Needs the GIL.
void require_lapack();

// Runs `work` without the GIL, as a Job that Ctrl-C stops. If it calls BLAS, that uses one thread.
// `progress` is None or a callable taking the units of work done.
void run_released(const std::function<void()>& work, py::handle progress = py::none());

// The table of one folder's kernels in a _lanes_* module.
template <class Table>
const Table* lane_table(const py::module_& lanes, const char* folder) {
  return static_cast<const Table*>(lanes.attr(folder).cast<py::capsule>().get_pointer());
}

void bind_blas(py::module_ module);
void bind_decompositions(py::module_ module);
void bind_grid(py::module_ module);
void bind_linalg(py::module_ module);
void bind_rigid(py::module_ module);
void bind_svd(py::module_ module);
void bind_tracking(py::module_ module);
void bind_zeroing(py::module_ module);

}  // namespace tvsvd::bindings
