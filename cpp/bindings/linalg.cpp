#include "bindings/support.hpp"

namespace tvsvd::bindings {

void bind_linalg(py::module_ /*module*/) {}

}  // namespace tvsvd::bindings
