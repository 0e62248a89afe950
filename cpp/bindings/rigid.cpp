#include "bindings/support.hpp"
#include "rigid/lane_kernels.hpp"

namespace tvsvd::bindings {

void bind_rigid(py::module_ module) {
  module.def("use_lanes", [](const py::module_& lanes) {
    rigid::active_kernels = lane_table<rigid::LaneKernels>(lanes, "rigid");
  });
}

}  // namespace tvsvd::bindings
