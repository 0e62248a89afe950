#include <pybind11/stl.h>

#include <algorithm>
#include <optional>

#include "bindings/support.hpp"
#include "svd/sweep.hpp"
#include "svd/tracker.hpp"

namespace tvsvd::bindings {
namespace {

// Calls action(Scalar{}) for the type that NumPy's letter names.
template <class Action>
auto for_svd_type(char letter, Action action) {
  if (letter == 'f') return action(float{});
  if (letter == 'd') return action(double{});
  if (letter == 'F') return action(std::complex<float>{});
  return action(Complex{});
}

svd::Problem make_svd_problem(Index m, Index n, Index rank, bool full, int form,
                              double resolution) {
  return {std::max(m, n), std::min(m, n), rank, m < n, full, svd::Form(form), resolution};
}

svd::Plan load_svd_plan(const svd::Problem& problem, char letter, Index samples) {
  const svd::Plan plan = for_svd_type(
      letter, [&](auto scalar) { return svd::plan_for<decltype(scalar)>(problem, samples); });
  if (plan.uses_lapack) require_lapack();
  return plan;
}

Stack view_stack(const py::array& a) {
  const py::dtype dtype = a.dtype();
  return {static_cast<const char*>(a.data()),
          dtype.kind(),
          dtype.itemsize(),
          !dtype.attr("isnative").cast<bool>(),
          {a.shape(), a.shape() + a.ndim()},
          {a.strides(), a.strides() + a.ndim()}};
}

Index find_not_finite(const py::array& a, char letter, int workers) {
  const Stack stack = view_stack(a);
  Index found = -1;
  run_released([&] {
    found = for_svd_type(
        letter, [&](auto scalar) { return stack.find_not_finite<decltype(scalar)>(workers); });
  });
  return found;
}

template <class Scalar>
svd::Factors<Scalar> view_factors(const py::tuple& arrays) {
  void* data[4] = {};
  for (std::size_t i = 0; i < arrays.size(); ++i) {
    if (!arrays[i].is_none()) data[i] = const_cast<void*>(arrays[i].cast<py::array>().data());
  }
  using Real = RealOf<Scalar>;
  return {static_cast<Scalar*>(data[0]), static_cast<Real*>(data[1]), static_cast<Scalar*>(data[2]),
          static_cast<Real*>(data[3])};
}

py::object describe_losses(const svd::Report& report) {
  if (report.lost_steps == 0) return py::none();
  return py::make_tuple(report.lost_steps, report.lost_stream, report.lost_index,
                        report.worst_overlap);
}

py::tuple sweep_stack(const py::array& a, char letter, const svd::Problem& problem,
                      const std::optional<Contiguous<double>>& times, const py::tuple& initial,
                      bool initial_is_full, const py::tuple& out, int workers,
                      py::handle progress) {
  const svd::Plan plan = load_svd_plan(problem, letter, a.shape(a.ndim() - 3));
  const svd::Report report = for_svd_type(letter, [&](auto scalar) {
    using Scalar = decltype(scalar);
    const svd::Sweep<Scalar> sweep{problem,
                                   plan,
                                   view_stack(a),
                                   times ? times->data() : nullptr,
                                   view_factors<const Scalar>(initial),
                                   initial_is_full,
                                   view_factors<Scalar>(out),
                                   workers};
    svd::Report result;
    run_released([&] { result = svd::run(sweep); }, progress);
    return result;
  });
  const py::bytes crossings(reinterpret_cast<const char*>(report.crossings.data()),
                            report.crossings.size() * sizeof(svd::Crossing));
  return py::make_tuple(crossings, describe_losses(report));
}

// Keeps the shapes, so that a small update costs little more than its three allocations.
class BoundTracker {
 public:
  BoundTracker(const svd::Problem& problem, char letter, const std::vector<Index>& shape)
      : dtype_(std::string(1, letter)),
        real_dtype_(std::string(1, static_cast<char>(std::tolower(letter)))),
        shape_(shape),
        u_shape_(shape),
        s_shape_(shape.begin(), shape.end() - 1),
        vh_shape_(shape) {
    constexpr Index kWorkWorthTheGil = 1 << 14;
    u_shape_.back() = problem.wide ? problem.rank : problem.left_columns();
    s_shape_.back() = problem.rank;
    vh_shape_.end()[-2] = problem.wide ? problem.left_columns() : problem.rank;
    for (std::size_t axis = 0; axis + 2 < shape.size(); ++axis) streams_ *= shape[axis];
    const svd::Plan plan = load_svd_plan(problem, letter, 1);
    brief_ = !plan.uses_lapack &&
             streams_ * problem.rows * problem.columns * problem.left_columns() < kWorkWorthTheGil;
    tracker_ = for_svd_type(letter, [&](auto scalar) {
      return svd::make_tracker<decltype(scalar)>(problem, plan, streams_);
    });
  }

  // Returns None, having changed nothing, unless `a` is a finite, packed array like the first.
  py::object update(py::handle a, double t) {
    if (Py_TYPE(a.ptr()) != py::detail::npy_api::get().PyArray_Type_) return py::none();
    const auto array = py::reinterpret_borrow<py::array>(a);
    constexpr int kPacked = py::array::c_style | int{py::detail::npy_api::NPY_ARRAY_ALIGNED_};
    if ((array.flags() & kPacked) != kPacked || !array.dtype().equal(dtype_) ||
        !std::equal(shape_.begin(), shape_.end(), array.shape(), array.shape() + array.ndim()) ||
        !tracker_->all_finite(array.data())) {
      return py::none();
    }
    const void* samples = array.data();
    svd::Report report;
    const py::tuple factors = produce(
        [&](void* u, void* s, void* vh) { report = tracker_->update(samples, t, u, s, vh); });
    return py::make_tuple(factors, describe_losses(report));
  }

  py::tuple predict(double t) {
    return produce([&](void* u, void* s, void* vh) { tracker_->predict(t, u, s, vh); });
  }

  Contiguous<double> overlap() const {
    Contiguous<double> out(streams_);
    for (Index i = 0; i < streams_; ++i) out.mutable_data()[i] = tracker_->overlap(i);
    return out;
  }

  py::dict save() {
    py::dict arrays;
    for (const auto& [name, values] : tracker_->save()) {
      arrays[name.c_str()] = Contiguous<double>(static_cast<Index>(values.size()), values.data());
    }
    return arrays;
  }

  void load(const py::dict& arrays) {
    svd::Snapshot snapshot;
    for (const auto& [name, value] : arrays) {
      const auto values = value.cast<Contiguous<double>>();
      snapshot[name.cast<std::string>()].assign(values.data(), values.data() + values.size());
    }
    tracker_->load(snapshot);
  }

 private:
  template <class Action>
  py::tuple produce(Action action) {
    py::array u = allocate(dtype_, u_shape_);
    py::array s = allocate(real_dtype_, s_shape_);
    py::array vh = allocate(dtype_, vh_shape_);
    void* data[] = {u.mutable_data(), s.mutable_data(), vh.mutable_data()};
    const auto work = [&] { action(data[0], data[1], data[2]); };
    if (brief_) {
      work();
    } else {
      run_released(work);
    }
    return py::make_tuple(u, s, vh);
  }

  // py::array's constructors build shape and stride vectors, which triples the cost.
  static py::array allocate(const py::dtype& dtype, std::vector<Index>& shape) {
    const auto& numpy = py::detail::npy_api::get();
    PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, dtype.inc_ref().ptr(),
                                                  static_cast<int>(shape.size()), shape.data(),
                                                  nullptr, nullptr, 0, nullptr);
    if (array == nullptr) throw py::error_already_set();
    return py::reinterpret_steal<py::array>(array);
  }

  py::dtype dtype_;
  py::dtype real_dtype_;
  std::vector<Index> shape_;
  std::vector<Index> u_shape_;
  std::vector<Index> s_shape_;
  std::vector<Index> vh_shape_;
  Index streams_ = 1;
  bool brief_ = false;
  std::unique_ptr<svd::Tracker> tracker_;
};

}  // namespace

void bind_svd(py::module_ module) {
  module.attr("LOST_OVERLAP") = svd::kLostOverlap;
  module.def("use_lanes", [](const py::module_& lanes) {
    svd::active_kernels = lane_table<svd::LaneKernels>(lanes, "svd");
  });
  module.def("override_lane_columns", [](Index columns) { svd::lane_columns_override = columns; });
  module.def("zero_tolerance", svd::zero_tolerance);
  py::class_<svd::Problem>(module, "Problem").def(py::init(&make_svd_problem));
  module.def("method", [](const svd::Problem& problem, char letter, Index samples) {
    static constexpr const char* kNames[] = {"lanes", "newton", "subspace"};
    return kNames[static_cast<int>(load_svd_plan(problem, letter, samples).method)];
  });
  module.def("find_not_finite", find_not_finite);
  module.def("sweep", sweep_stack);
  py::class_<BoundTracker>(module, "Tracker")
      .def(py::init<const svd::Problem&, char, const std::vector<Index>&>())
      .def("update", &BoundTracker::update)
      .def("predict", &BoundTracker::predict)
      .def("overlap", &BoundTracker::overlap)
      .def("save", &BoundTracker::save)
      .def("load", &BoundTracker::load);
}

}  // namespace tvsvd::bindings
