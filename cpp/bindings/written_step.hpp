// Lets the tests put a step that they have written out before `judge`.
#pragma once

#include "bindings/support.hpp"
#include "tracking/follower/follower.hpp"

namespace tvsvd::bindings {

// `history` is a row of state, `curves` has a dict for each curve, and `whole` the step's own
// fields. Returns the causes, and whether the sample is an outlier.
inline py::tuple judge_written_step(const tracking::Problem& problem,
                                    const Contiguous<double>& history, const py::list& curves,
                                    const py::dict& whole) {
  const auto read = [](const py::dict& from, const char* name, auto& value) {
    using Value = std::remove_reference_t<decltype(value)>;
    if (from.contains(name)) value = static_cast<Value>(from[name].cast<double>());
  };
  tracking::StreamState<double> state(problem);
  auto archive = tracking::Archive::reading(history.data());
  state.transfer(archive);
  tracking::Step step(problem);
  for (Index j = 0; j < problem.curves(); ++j) {
    const py::dict given = curves[j];
    tracking::CurveStep& curve = step.curves[j];
    const py::object value = given["value"];
    curve.value = {value.attr("real").cast<double>(), value.attr("imag").cast<double>()};
    curve.cluster = j;
#define TVSVD_READ(field) read(given, #field, curve.field)
    TVSVD_READ(radius), TVSVD_READ(cluster), TVSVD_READ(obscured), TVSVD_READ(faint);
    TVSVD_READ(flip), TVSVD_READ(alignment), TVSVD_READ(overlap), TVSVD_READ(continuity);
    TVSVD_READ(retained), TVSVD_READ(entered), TVSVD_READ(asymmetric), TVSVD_READ(factor_kept);
    TVSVD_READ(tied), TVSVD_READ(displacement);
#undef TVSVD_READ
  }
  read(whole, "elapsed", step.elapsed);
  read(whole, "noisy", step.noisy);
  read(whole, "overstated", step.overstated);
  read(whole, "suspect", step.suspect);
  read(whole, "unrelated", step.unrelated);
  for (const py::handle item : whole["rivals"]) {
    const auto pair = item.cast<py::tuple>();
    step.rivals.push_back({pair[0].cast<Index>(), pair[1].cast<Index>(), pair[2].cast<double>(),
                           pair[3].cast<double>()});
  }
  tracking::Verdict verdict;
  tracking::judge(state.history, step, verdict);
  py::list causes;
  for (const tracking::Cause cause : verdict.causes) causes.append(static_cast<int>(cause));
  return py::make_tuple(causes, verdict.outlier);
}

}  // namespace tvsvd::bindings
