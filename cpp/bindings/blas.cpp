// What Python needs of the seam to BLAS and LAPACK.
#include "bindings/support.hpp"
#include "core/lapack.hpp"

namespace tvsvd::bindings {
namespace {

// LAPACK's own answer and our bound on it. A query touches no matrix, so tests can ask at any size.
py::tuple query_gesdd(const py::dtype& dtype, char job, Index m, Index n) {
  require_lapack();
  return for_scalar_type(dtype, [&](auto size) -> py::tuple {
    using Scalar = decltype(size);
    Scalar entry{};
    RealOf<Scalar> real{};
    int integer = 0, info = 0;
    const auto query = [&](auto... real_work) {
      lapack::call<Scalar>("gesdd", job, m, n, &entry, m, &real, &entry, m, &entry, n, &size, -1,
                           real_work..., &integer, &info);
    };
    if constexpr (is_complex<Scalar>) {
      query(&real);
    } else {
      query();
    }
    return py::make_tuple(std::real(size), lapack::gesdd_workspace(is_complex<Scalar>, job, m, n));
  });
}

}  // namespace

void bind_blas(py::module_ module) { module.def("query_gesdd", query_gesdd); }

}  // namespace tvsvd::bindings
