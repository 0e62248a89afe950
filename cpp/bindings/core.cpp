// The module tvsvd._core, with one submodule for each folder of the library.
#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "bindings/support.hpp"
#include "core/errors.hpp"

namespace tvsvd::bindings {
namespace {

// Slowest first. The compiler's check includes the operating system's support for the registers.
std::vector<std::string> cpu_instruction_sets() {
  std::vector<std::string> names{"baseline"};
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.emplace_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    names.emplace_back("avx512");
  }
#endif
  return names;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
void translate_errors(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const NumericalError& error) {
    py::set_error(py::module_::import("tvsvd._base._errors").attr("NumericalError"), error.what());
  }
}

}  // namespace
}  // namespace tvsvd::bindings

PYBIND11_MODULE(_core, module) {
  using namespace tvsvd::bindings;
  py::register_local_exception_translator(translate_errors);
  module.def("cpu_instruction_sets", cpu_instruction_sets);
  bind_blas(module.def_submodule("blas"));
  bind_decompositions(module.def_submodule("decompositions"));
  bind_grid(module.def_submodule("grid"));
  bind_linalg(module.def_submodule("linalg"));
  bind_rigid(module.def_submodule("rigid"));
  bind_tracking(module.def_submodule("tracking"));
  bind_svd(module.def_submodule("svd"));
  bind_zeroing(module.def_submodule("zeroing"));
}
