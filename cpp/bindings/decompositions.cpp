// Each input is an aligned stack (count, m, n) of non-empty matrices with any strides, and each
// output is C-contiguous, with any leading axes. `results` holds the values, and then the vectors
// if they are wanted. A function returns the number of matrices that it could finish.
#include "linalg/decompositions.hpp"

#include "bindings/support.hpp"
#include "eig/general_lane_kernels.hpp"
#include "eig/hermitian_lane_kernels.hpp"

namespace tvsvd::bindings {
namespace {

template <class Scalar>
linalg::Matrices<Scalar> matrices_of(const py::array& a) {
  const auto stride = [&](int axis) { return a.strides(axis) / Index{sizeof(Scalar)}; };
  return {static_cast<const Scalar*>(a.data()),
          a.shape(0),
          a.shape(1),
          a.shape(2),
          stride(0),
          stride(1),
          stride(2)};
}

template <class Real>
Real* values_of(const py::list& results) {
  return static_cast<Real*>(py::array(results[0]).mutable_data());
}

// The columns of each matrix of `out`, or its rows.
template <class Scalar>
linalg::VectorOutput<Scalar> vectors_of(py::array out, bool in_rows, bool conjugated) {
  const Index rows = out.shape(out.ndim() - 2), columns = out.shape(out.ndim() - 1);
  return {static_cast<Scalar*>(out.mutable_data()), in_rows ? columns : rows,
          in_rows ? rows : columns, !in_rows, conjugated};
}

template <class Task>
Index solve_released(const Task& task, int workers) {
  const bool on_lanes = linalg::suits_lanes(task);
  if (!on_lanes) require_lapack();
  Index done = 0;
  run_released([&] { done = linalg::solve_stack(task, on_lanes, workers); });
  return done;
}

// A wide matrix is read transposed: if A' = L S R*, then A = conj(R) S L'.
Index svd_of_stack(const py::array& a, int workers, const py::list& results) {
  return for_scalar_type(a.dtype(), [&](auto zero) {
    using Scalar = decltype(zero);
    const auto matrices = matrices_of<Scalar>(a);
    const bool wide = matrices.rows < matrices.columns;
    linalg::SvdTask<Scalar> task{
        wide ? matrices.transposed() : matrices, {}, values_of<RealOf<Scalar>>(results), {}};
    if (results.size() > 1) {
      task.left = vectors_of<Scalar>(results[wide ? 2 : 1], wide, false);
      task.right = vectors_of<Scalar>(results[wide ? 1 : 2], !wide, true);
    }
    return solve_released(task, workers);
  });
}

// The upper triangle of A is the lower one of its transpose, which is conj(A).
Index eigh_of_stack(const py::array& a, bool upper, int workers, const py::list& results) {
  return for_scalar_type(a.dtype(), [&](auto zero) {
    using Scalar = decltype(zero);
    const auto matrices = matrices_of<Scalar>(a);
    linalg::EighTask<Scalar> task{
        upper ? matrices.transposed() : matrices, values_of<RealOf<Scalar>>(results), {}};
    if (results.size() > 1) task.vectors = vectors_of<Scalar>(results[1], false, upper);
    return solve_released(task, workers);
  });
}

Index nearest_rotations(const py::array& a, int workers, const py::array& out) {
  return solve_released(
      linalg::RotationTask{matrices_of<double>(a), vectors_of<double>(out, false, false)}, workers);
}

}  // namespace

void bind_decompositions(py::module_ module) {
  module.def("use_lanes", [](const py::module_& lanes) {
    linalg::active_kernels = lane_table<linalg::LaneKernels>(lanes, "linalg");
    eig::general::active_kernels = lane_table<eig::general::LaneKernels>(lanes, "general_eig");
    eig::active_hermitian_kernels = lane_table<eig::HermitianLaneKernels>(lanes, "hermitian");
  });
  module.def("svd", svd_of_stack);
  module.def("eigh", eigh_of_stack);
  module.def("nearest_rotation", nearest_rotations);
}

}  // namespace tvsvd::bindings
