#include "bindings/support.hpp"

namespace tvsvd::bindings {

void bind_zeroing(py::module_ /*module*/) {}

}  // namespace tvsvd::bindings
