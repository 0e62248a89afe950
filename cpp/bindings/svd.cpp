#include "bindings/support.hpp"
#include "svd/lane_kernels.hpp"

namespace tvsvd::bindings {

void bind_svd(py::module_ module) {
  module.def("use_lanes", [](const py::module_& lanes) {
    svd::active_kernels = lane_table<svd::LaneKernels>(lanes, "svd");
  });
}

}  // namespace tvsvd::bindings
