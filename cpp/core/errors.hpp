// Bad arguments throw std::invalid_argument (ValueError in Python); failed numerics throw this.
#pragma once

#include <stdexcept>

namespace tvsvd {

// Reaches Python as tvsvd.NumericalError, a numpy.linalg.LinAlgError.
struct NumericalError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace tvsvd
