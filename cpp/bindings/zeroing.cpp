// Python allocates every array, C-contiguous, and gives all the matrices of a call the type of c.
#include "bindings/support.hpp"
#include "zeroing/api.hpp"

namespace tvsvd::bindings {
namespace {

// Of a stack or a single sample of C.
template <class Scalar>
zeroing::Shape<Scalar> zeroing_shape(const py::array& c) {
  return {c.shape(c.ndim() - 2), c.shape(c.ndim() - 1)};
}

template <class Scalar>
zeroing::Outputs<Scalar> zeroing_outputs(const py::tuple& arrays) {
  return {entries_of<Scalar>(arrays[0]), entries_of<double>(arrays[1]),
          entries_of<Scalar>(arrays[2]), entries_of<double>(arrays[3]),
          entries_of<double>(arrays[4]), entries_of<double>(arrays[5])};
}

void zeroing_assemble(const py::array& c, py::handle dc, py::handle state, double theta,
                      py::handle matrix, py::handle right_side) {
  require_lapack();
  const auto shape = zeroing_shape<Complex>(c);
  const auto *sample = entries_of<const Complex>(c), *slope = entries_of<const Complex>(dc);
  const auto* entries = entries_of<const double>(state);
  const py::object transposed = matrix.attr("T");  // M alone is column-major.
  auto *m = entries_of<double>(transposed), *w = entries_of<double>(right_side);
  run_released([&] { zeroing::assemble(shape, sample, slope, entries, theta, m, w); });
}

bool zeroing_rate(const py::array& c, py::handle dc, py::handle state, double theta, double tol,
                  int solver, py::handle rate) {
  require_lapack();
  return for_double_type(c.dtype(), [&](auto scalar) {
    using Scalar = decltype(scalar);
    const auto shape = zeroing_shape<Scalar>(c);
    const auto *sample = entries_of<const Scalar>(c), *slope = entries_of<const Scalar>(dc);
    const auto* entries = entries_of<const double>(state);
    auto* answer = entries_of<double>(rate);
    bool finite = false;
    run_released([&] {
      finite = zeroing::continuous_rate(shape, sample, slope, entries, theta, tol,
                                        static_cast<zeroing::Solver>(solver), answer);
    });
    return finite;
  });
}

void zeroing_describe(const py::array& c, py::handle states, const py::tuple& arrays) {
  require_lapack();
  for_double_type(c.dtype(), [&](auto scalar) {
    using Scalar = decltype(scalar);
    const auto shape = zeroing_shape<Scalar>(c);
    const auto* samples = entries_of<const Scalar>(c);
    const auto* entries = entries_of<const double>(states);
    const auto outputs = zeroing_outputs<Scalar>(arrays);
    run_released([&] { zeroing::describe(shape, c.shape(0), samples, entries, outputs); });
  });
}

// c begins with `lead` samples that the history has taken already. `carried` holds the fields of
// zeroing::History in order. Returns the samples reached, and the history's new scalars.
py::tuple zeroing_recur(const py::array& c, Index lead, py::handle dc, const py::array& weights,
                        double gain, Index order, double tau, double h, int solver,
                        const py::tuple& carried, const py::tuple& arrays, py::handle restarted) {
  require_lapack();
  const auto* first = entries_of<const double>(weights);
  const zeroing::Recurrence recurrence{{first, first + weights.size()}, gain, order, tau, h};
  return for_double_type(c.dtype(), [&](auto scalar) -> py::tuple {
    using Scalar = decltype(scalar);
    const auto shape = zeroing_shape<Scalar>(c);
    const auto* samples = entries_of<const Scalar>(c) + lead * shape.m * shape.n;
    const auto* slopes = entries_of<const Scalar>(dc);
    zeroing::History<Scalar> history{
        entries_of<double>(carried[0]),
        entries_of<Scalar>(carried[1]),
        {entries_of<double>(carried[2]), entries_of<Index>(carried[3])},
        carried[4].cast<Index>(),
        carried[5].cast<Index>(),
        carried[6].cast<bool>()};
    const auto outputs = zeroing_outputs<Scalar>(arrays);
    auto* flags = entries_of<bool>(restarted);
    const Index count = c.shape(0) - lead;
    Index reached = 0;
    run_released([&] {
      reached =
          zeroing::run_recurrence(shape, count, samples, slopes, recurrence,
                                  static_cast<zeroing::Solver>(solver), history, outputs, flags);
    });
    return py::make_tuple(reached, history.samples, history.restarts_due, history.converged);
  });
}

}  // namespace

void bind_zeroing(py::module_ module) {
  module.def("assemble", zeroing_assemble);
  module.def("rate", zeroing_rate);
  module.def("describe", zeroing_describe);
  module.def("recur", zeroing_recur);
}

}  // namespace tvsvd::bindings
