// Python allocates every array, C-contiguous, and gives all the matrices of a call the type of c.
#include "bindings/support.hpp"
#include "zeroing/api.hpp"

namespace tvsvd::bindings {
namespace {

// A stack or a single sample of C, with typed views of the arrays that go with it.
template <class Scalar>
struct ZeroingCall {
  explicit ZeroingCall(const py::array& samples)
      : shape{samples.shape(samples.ndim() - 2), samples.shape(samples.ndim() - 1)},
        c(matrices(samples)) {
    require_lapack();
  }

  static const Scalar* matrices(py::handle array) {
    return array.is_none() ? nullptr : entries<Scalar>(array);
  }

  template <class Entry = double>
  static Entry* entries(py::handle array) {
    return static_cast<Entry*>(const_cast<void*>(py::reinterpret_borrow<py::array>(array).data()));
  }

  static zeroing::Outputs<Scalar> outputs(const py::tuple& arrays) {
    return {entries<Scalar>(arrays[0]), entries(arrays[1]), entries<Scalar>(arrays[2]),
            entries(arrays[3]), entries(arrays[4])};
  }

  zeroing::Shape<Scalar> shape;
  const Scalar* c;
};

template <class Body>
auto with_zeroing_call(const py::array& c, const Body& body) {
  return c.dtype().kind() == 'c' ? body(ZeroingCall<Complex>(c)) : body(ZeroingCall<double>(c));
}

void zeroing_assemble(const py::array& c, const py::array& dc, const py::array& state, double theta,
                      py::array matrix, py::array right_side) {
  const ZeroingCall<Complex> call(c);
  run_released([&] {
    zeroing::assemble(call.shape, call.c, static_cast<const Complex*>(dc.data()),
                      static_cast<const double*>(state.data()), theta,
                      static_cast<double*>(matrix.mutable_data()),
                      static_cast<double*>(right_side.mutable_data()));
  });
}

bool zeroing_rate(const py::array& c, const py::array& dc, const py::array& state, double theta,
                  double tol, int solver, const py::array& rate) {
  return with_zeroing_call(c, [&](const auto& call) {
    const auto* slope = call.matrices(dc);
    const double* entries = call.entries(state);
    double* answer = call.entries(rate);
    bool finite = false;
    run_released([&] {
      finite = zeroing::continuous_rate(call.shape, call.c, slope, entries, theta, tol,
                                        static_cast<zeroing::Solver>(solver), answer);
    });
    return finite;
  });
}

void zeroing_describe(const py::array& c, const py::array& states, const py::tuple& arrays) {
  with_zeroing_call(c, [&](const auto& call) {
    const double* entries = call.entries(states);
    const auto outputs = call.outputs(arrays);
    run_released([&] { zeroing::describe(call.shape, c.shape(0), call.c, entries, outputs); });
  });
}

Index zeroing_recur(const py::array& c, const py::object& dc, const py::array& start,
                    const py::array& weights, double gain, Index order, double tau, double h,
                    int solver, const py::tuple& arrays) {
  return with_zeroing_call(c, [&](const auto& call) {
    const double* first = call.entries(weights);
    const zeroing::Recurrence recurrence{{first, first + weights.size()}, gain, order, tau, h};
    const auto* slopes = call.matrices(dc);
    const double* state = call.entries(start);
    const auto outputs = call.outputs(arrays);
    Index reached = 0;
    run_released([&] {
      reached = zeroing::run_recurrence(call.shape, c.shape(0), call.c, slopes, state, recurrence,
                                        static_cast<zeroing::Solver>(solver), outputs);
    });
    return reached;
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
