// Paths of every decomposition: whole sequences, and one sample at a time.
#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/decompositions.hpp"
#include "bindings/written_step.hpp"
#include "tracking/drivers/sweep.hpp"
#include "tracking/drivers/tracker.hpp"
#include "tracking/lane_kernels.hpp"
#include "tracking/noise/entries.hpp"

namespace tvsvd::bindings {
namespace {

using tracking::Problem;

Problem make_problem(tracking::Kind kind, Index m, Index n, Index rank) {
  Problem problem{std::max(m, n), std::min(m, n), rank};
  problem.wide = m < n;
  problem.kind = kind;
  return problem;
}

// `arrays` holds u, s, vh, overlap and causes, or the first few of them. Any may be None.
template <class Scalar>
tracking::Factors<Scalar> view_factors(const py::tuple& arrays) {
  void* data[5] = {};
  for (std::size_t i = 0; i < arrays.size(); ++i) {
    if (!arrays[i].is_none()) data[i] = const_cast<void*>(arrays[i].cast<py::array>().data());
  }
  using Real = RealOf<Scalar>;
  return {static_cast<Scalar*>(data[0]), static_cast<Real*>(data[1]), static_cast<Scalar*>(data[2]),
          static_cast<Real*>(data[3]), static_cast<tracking::Cause*>(data[4])};
}

// The columns stream, sample, first, second and kind as rows of one array, and the fractions.
py::object list_crossings(const std::vector<tracking::Crossing>& crossings) {
  if (crossings.empty()) return py::none();
  const auto count = static_cast<Index>(crossings.size());
  Contiguous<Index> integers({Index{5}, count});
  Contiguous<double> fractions(count);
  auto rows = integers.mutable_unchecked<2>();
  for (Index i = 0; i < count; ++i) {
    const tracking::Crossing& crossing = crossings[i];
    rows(0, i) = crossing.stream;
    rows(1, i) = crossing.index;
    rows(2, i) = crossing.first;
    rows(3, i) = crossing.second;
    rows(4, i) = static_cast<Index>(crossing.event);
    fractions.mutable_data()[i] = crossing.fraction;
  }
  return py::make_tuple(integers, fractions);
}

// From an array (streams, samples, tiles), in which either of the first two axes may have size 1.
tracking::GivenVariances given_variances(py::handle array) {
  if (array.is_none()) return {};
  const auto given = array.cast<py::array>();
  const Index sample = given.shape(1) > 1 ? given.shape(2) : 0;
  return {entries_of<const double>(array), given.shape(0) > 1 ? given.shape(1) * given.shape(2) : 0,
          sample};
}

// The names and sizes of the fields that transfer(archive) writes, and the row that it writes.
template <class Transfer>
py::tuple describe_row(Transfer transfer) {
  tracking::Fields fields;
  auto listing = tracking::Archive::writing(nullptr, &fields);
  transfer(listing);
  Contiguous<double> row(listing.size());
  auto archive = tracking::Archive::writing(row.mutable_data());
  transfer(archive);
  py::dict sizes;
  for (const auto& [name, size] : fields) sizes[name.c_str()] = size;
  return py::make_tuple(sizes, row);
}

py::tuple blank_state(const Problem& problem, const py::dtype& dtype) {
  return for_scalar_type(dtype, [&](auto scalar) {
    return describe_row([&](tracking::Archive& archive) {
      tracking::transfer_blank_state<decltype(scalar)>(problem, archive);
    });
  });
}

py::tuple sweep_stack(const py::array& a, const py::dtype& dtype, const Problem& problem,
                      py::handle times, double first_elapsed, py::handle initial_state,
                      const py::tuple& initial, bool initial_is_full, const py::tuple& out,
                      py::handle noise, py::handle variances, Index state_size,
                      Index monitor_offset, bool keeps_state, int workers, py::handle progress) {
  return for_scalar_type(dtype, [&](auto scalar) -> py::tuple {
    using Scalar = decltype(scalar);
    const Stack stack = stack_of(a);
    const auto decomposition = load_decomposition<Scalar>(problem, stack.samples());
    py::object state = py::none();
    if (keeps_state) state = Contiguous<double>({stack.streams(), state_size});
    tracking::Archive::require(initial_state.is_none() || initial_state.cast<py::array>().size() ==
                                                              stack.streams() * state_size,
                               "size");
    const tracking::Sweep<Scalar> sweep{decomposition,
                                        stack,
                                        entries_of<const double>(times),
                                        first_elapsed,
                                        entries_of<const double>(initial_state),
                                        view_factors<const Scalar>(initial),
                                        initial_is_full,
                                        view_factors<Scalar>(out),
                                        entries_of<RealOf<Scalar>>(noise),
                                        given_variances(variances),
                                        entries_of<double>(state),
                                        state_size,
                                        monitor_offset,
                                        workers};
    tracking::Report report;
    run_released([&] { report = tracking::run(sweep); }, progress);
    return py::make_tuple(list_crossings(report.crossings), report.any_unfollowed, state);
  });
}

// Of causes (..., k): how many steps have one, the first that does, the first that noise decides,
// flags for the curves concerned, and the count of each cause.
py::tuple summarise_causes(const Contiguous<std::uint8_t>& causes) {
  constexpr auto kLast = static_cast<std::uint8_t>(tracking::kLastCause);
  constexpr auto kOmitted = static_cast<std::uint8_t>(tracking::Cause::kOmitted);
  constexpr auto kNoise = static_cast<std::uint8_t>(tracking::Cause::kNoise);
  const Index k = causes.shape(causes.ndim() - 1);
  std::vector<std::uint8_t> curves(k);
  std::array<Index, kLast + 1> counts{};
  Index steps = 0;
  Index first = -1;
  Index first_noisy = -1;
  const std::uint8_t* row = causes.data();
  for (Index step = 0, end = k > 0 ? causes.size() / k : 0; step < end; ++step, row += k) {
    bool any = false;
    for (Index j = 0; j < k; ++j) {
      if (row[j] == 0 || row[j] > kLast || row[j] == kOmitted) continue;
      any = true;
      curves[j] = 1;
      ++counts[row[j]];
      if (first_noisy < 0 && row[j] == kNoise) first_noisy = step;
    }
    if (any && steps++ == 0) first = step;
  }
  return py::make_tuple(steps, first, first_noisy, Contiguous<std::uint8_t>(k, curves.data()),
                        Contiguous<Index>(kLast + 1, counts.data()));
}

// Keeps the shapes, so that a small update costs little more than its allocations.
class BoundTracker {
 public:
  // `outputs` has the arguments of numpy.empty for u, s and, if there is one, vh.
  BoundTracker(const Problem& problem, const py::dtype& dtype, std::vector<Index> shape,
               std::vector<py::tuple> outputs)
      : dtype_(dtype),
        ndarray_(py::module_::import("numpy").attr("ndarray")),
        empty_(py::module_::import("numpy").attr("empty")),
        shape_(std::move(shape)),
        outputs_(std::move(outputs)),
        alignment_(dtype.alignment()) {
    constexpr Index kWorkWorthTheGil = 1 << 14;
    Index streams = 1;
    for (std::size_t axis = 0; axis + 2 < shape_.size(); ++axis) streams *= shape_[axis];
    tracker_ = for_scalar_type(dtype, [&](auto scalar) {
      const auto decomposition = load_decomposition<decltype(scalar)>(problem, 1);
      brief_ = !decomposition.plan.uses_lapack &&
               streams * problem.rows * problem.columns * problem.left_columns() < kWorkWorthTheGil;
      return tracking::make_tracker(decomposition, streams);
    });
  }

  // Returns None, having changed nothing, unless `a` is a finite, packed array like the first.
  py::object update(py::handle a, double t) {
    if (!py::type::handle_of(a).is(ndarray_)) return py::none();
    const auto array = py::reinterpret_borrow<py::array>(a);
    const void* samples = array.data();
    if ((array.flags() & py::array::c_style) == 0 ||
        reinterpret_cast<std::uintptr_t>(samples) % alignment_ != 0 ||
        !array.dtype().equal(dtype_) ||
        !std::equal(shape_.begin(), shape_.end(), array.shape(), array.shape() + array.ndim()) ||
        !tracker_->all_finite(samples)) {
      return py::none();
    }
    bool unfollowed = false;
    const py::tuple factors =
        produce([&](const auto& out) { unfollowed = tracker_->update(samples, t, out); });
    return py::make_tuple(factors, unfollowed);
  }

  py::tuple predict(double t) {
    return produce([&](const auto& out) { tracker_->predict(t, out); });
  }

  // `variances` is None, or has those of each stream's tiles.
  void set_noise(const Contiguous<double>& levels, py::handle variances) {
    if (const auto* given = entries_of<const double>(variances)) {
      tracker_->variances.assign(given, given + variances.cast<py::array>().size());
    }
    tracking::Archive::require(levels.size() == static_cast<Index>(tracker_->noise.size()),
                               "noise");
    std::copy_n(levels.data(), levels.size(), tracker_->noise.begin());
  }

  // The last step's overlaps, noise and causes.
  py::tuple last_step() const {
    const auto* causes = reinterpret_cast<const std::uint8_t*>(tracker_->causes.data());
    return py::make_tuple(
        copy_of(tracker_->overlaps), copy_of(tracker_->noise),
        Contiguous<std::uint8_t>(static_cast<Index>(tracker_->causes.size()), causes));
  }

  py::tuple save(Index stream) {
    return describe_row([&](tracking::Archive& archive) { tracker_->transfer(stream, archive); });
  }

  // Python has given the row the fields that save() lists.
  void load(Index stream, const Contiguous<double>& row) {
    auto archive = tracking::Archive::reading(row.data());
    tracker_->transfer(stream, archive);
  }

 private:
  static Contiguous<double> copy_of(const std::vector<double>& values) {
    return Contiguous<double>(static_cast<Index>(values.size()), values.data());
  }

  // py::array's constructors build shape and stride vectors, which costs more than numpy.empty.
  template <class Action>
  py::tuple produce(Action action) {
    py::tuple arrays(outputs_.size());
    void* data[3] = {};
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      auto array =
          py::reinterpret_steal<py::array>(PyObject_CallObject(empty_.ptr(), outputs_[i].ptr()));
      if (!array) throw py::error_already_set();
      data[i] = array.mutable_data();
      arrays[i] = array;
    }
    const auto work = [&] { action(tracking::Tracker::Outputs{data[0], data[1], data[2]}); };
    if (brief_) {
      work();
    } else {
      run_released(work);
    }
    return arrays;
  }

  py::dtype dtype_;
  py::object ndarray_;
  py::object empty_;
  std::vector<Index> shape_;
  std::vector<py::tuple> outputs_;
  std::uintptr_t alignment_;
  bool brief_ = false;
  std::unique_ptr<tracking::Tracker> tracker_;
};

// Runs find(stack, Scalar{}) without the GIL.
template <class Find>
Index search_stack(const py::array& a, const py::dtype& dtype, Find find) {
  const Stack stack = stack_of(a);
  return for_scalar_type(dtype, [&](auto scalar) {
    Index found = -1;
    run_released([&] { found = find(stack, scalar); });
    return found;
  });
}

}  // namespace

void bind_tracking(py::module_ module) {
  py::enum_<tracking::Kind>(module, "Kind")
      .value("singular", tracking::Kind::kSingular)
      .value("hermitian", tracking::Kind::kHermitian)
      .value("general", tracking::Kind::kGeneral);
  py::enum_<tracking::Form>(module, "Form")
      .value("smooth", tracking::Form::kSmooth)
      .value("nonnegative", tracking::Form::kNonnegative)
      .value("sorted", tracking::Form::kSorted);
  py::class_<Problem>(module, "Problem")
      .def(py::init(&make_problem))
      .def_readwrite("kind", &Problem::kind)
      .def_property_readonly("entries", [](const Problem& p) { return p.rows * p.columns; })
      .def_property_readonly("tile",
                             [](const Problem& p) {
                               const tracking::Tiling tiling(p);
                               return py::make_tuple(tiling.height, tiling.width);
                             })
      .def_readwrite("full", &Problem::full)
      .def_readwrite("form", &Problem::form)
      .def_readwrite("first", &Problem::first)
      .def_readwrite("real", &Problem::real)
      .def_readwrite("polar", &Problem::polar)
      .def_readwrite("proper", &Problem::proper)
      .def_readwrite("discrete", &Problem::discrete)
      .def_readwrite("estimates_noise", &Problem::estimates_noise)
      .def_readwrite("tolerates_noise", &Problem::tolerates_noise)
      .def_readwrite("tie_level", &Problem::tie_level)
      .def_readwrite("resolved_steps", &Problem::resolved_steps);
  module.attr("LOOK_AHEAD") = tracking::kLookAhead;
  module.attr("LOOK_AHEAD_BYTES") = tracking::kLookAheadBytes;
  module.attr("LOST_OVERLAP") = tracking::kLostOverlap;
  module.attr("CERTAIN_OVERLAP") = tracking::kCertainOverlap;
  module.def("find_not_finite", [](const py::array& a, const py::dtype& dtype, int workers) {
    return search_stack(a, dtype, [&](const Stack& stack, auto scalar) {
      return stack.find_not_finite<decltype(scalar)>(workers);
    });
  });
  module.def("find_not_hermitian",
             [](const py::array& a, const py::dtype& dtype, double tolerance, int workers) {
               return search_stack(a, dtype, [&](const Stack& stack, auto scalar) {
                 return stack.find_not_hermitian<decltype(scalar)>(tolerance, workers);
               });
             });
  module.def("use_lanes", [](const py::module_& lanes) {
    tracking::active_kernels = lane_table<tracking::LaneKernels>(lanes, "tracking");
  });
  module.def("summarise_causes", summarise_causes);
  module.def("blank_state", blank_state);
  module.def("judge", judge_written_step);
  module.def("sweep", sweep_stack);
  py::class_<BoundTracker>(module, "Tracker")
      .def(py::init<const Problem&, const py::dtype&, std::vector<Index>, std::vector<py::tuple>>())
      .def("update", &BoundTracker::update)
      .def("predict", &BoundTracker::predict)
      .def("set_noise", &BoundTracker::set_noise)
      .def("last_step", &BoundTracker::last_step)
      .def("save", &BoundTracker::save)
      .def("load", &BoundTracker::load);
}

}  // namespace tvsvd::bindings
