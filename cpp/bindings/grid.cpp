// A lattice is the pair (shape, periodic), and vectors are an aligned array (points, rows,
// columns). The other arrays are C-contiguous, with an entry for each point, edge or cell.
#include "bindings/support.hpp"
#include "grid/phases.hpp"
#include "grid/signs.hpp"
#include "grid/vectors.hpp"

namespace tvsvd::bindings {
namespace {

grid::Lattice lattice_of(const py::tuple& description) {
  std::vector<grid::Id> parts[2];
  for (std::size_t part = 0; part < 2; ++part) {
    for (const py::handle item : description[part]) parts[part].push_back(item.cast<grid::Id>());
  }
  return {parts[0], parts[1]};
}

template <class Scalar>
grid::Vectors<Scalar> field_of(py::handle vectors) {
  if (vectors.is_none()) return {};
  const auto a = py::reinterpret_borrow<py::array>(vectors);
  const auto stride = [&](int axis) { return a.strides(axis) / Index{sizeof(Scalar)}; };
  // The overlaps only read the vectors, which may then be read-only.
  return {static_cast<Scalar*>(const_cast<void*>(a.data())),
          a.shape(1),
          a.shape(2),
          stride(0),
          stride(1),
          stride(2)};
}

void grid_overlaps(const py::tuple& lattice, const py::array& v, Index column, py::handle out) {
  for_scalar_type(v.dtype(), [&](auto zero) {
    using Scalar = decltype(zero);
    grid::overlaps(lattice_of(lattice), field_of<Scalar>(v), column,
                   entries_of<DoubleOf<Scalar>>(out));
  });
}

void grid_carry(const py::tuple& description, const py::array& v, py::handle partner,
                py::handle free) {
  const grid::Lattice lattice = lattice_of(description);
  const bool* flags = entries_of<const bool>(free);
  for_scalar_type(v.dtype(), [&](auto zero) {
    using Scalar = decltype(zero);
    const auto first = field_of<Scalar>(v), second = field_of<Scalar>(partner);
    run_released([&] { grid::carry_free_vectors(lattice, first, second, flags); });
  });
}

void grid_signs(const py::tuple& description, py::handle overlaps, double weak, py::handle out) {
  const grid::Lattice lattice = lattice_of(description);
  const double* values = entries_of<const double>(overlaps);
  bool* reversed = entries_of<bool>(out);
  run_released([&] { grid::choose_signs(lattice, values, weak, reversed); });
}

void grid_unwrap(const py::tuple& description, py::handle angles, py::handle out) {
  const grid::Lattice lattice = lattice_of(description);
  double* values = entries_of<double>(angles);
  double* phases = entries_of<double>(out);
  run_released([&] { grid::unwrap(lattice, values, phases); });
}

void grid_faces(const py::tuple& lattice, py::handle angles, py::handle out) {
  grid::label_faces(lattice_of(lattice), entries_of<const double>(angles),
                    entries_of<grid::Id>(out));
}

}  // namespace

void bind_grid(py::module_ module) {
  module.def("overlaps", grid_overlaps);
  module.def("carry_free_vectors", grid_carry);
  module.def("choose_signs", grid_signs);
  module.def("unwrap", grid_unwrap);
  module.def("label_faces", grid_faces);
}

}  // namespace tvsvd::bindings
