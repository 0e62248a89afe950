// Finds where curves met or passed zero during one step.
#pragma once

#include "svd/branches.hpp"
#include "svd/factors.hpp"

namespace tvsvd::svd {

// Appends `at` once for each event, numbering the curves as `form` shows them. It works from order
// and signs rather than differences, so values that are equal to rounding never chatter.
template <class Field>
void find_crossings(const Branches<Field>& before, const Branches<Field>& after, Form form,
                    double rounding, Crossing at, std::vector<Crossing>& found) {
  if (before.order == after.order && before.sign == after.sign) return;
  const auto rank = static_cast<Index>(before.order.size());
  std::vector<Index> place_after(rank);
  for (Index place = 0; place < rank; ++place) place_after[after.order[place]] = place;
  const auto add = [&](Index first, Index second, double gap_before, double gap_after) {
    const double whole = std::abs(gap_before) / 2 + std::abs(gap_after) / 2;
    at.fraction = whole > 0 ? std::abs(gap_before) / 2 / whole : 0;
    at.first = second == Crossing::kZero ? first : std::min(first, second);
    at.second = second == Crossing::kZero ? second : std::max(first, second);
    found.push_back(at);
  };
  const auto sign = [form](const Branches<Field>& branches, Index j) {
    return form == Form::kSmooth ? branches.sign[j] : 1.0;
  };
  const auto above = [&](const Branches<Field>& branches, Index i, Index j, bool larger) {
    return (sign(branches, i) != sign(branches, j) || larger) == (sign(branches, i) > 0);
  };
  const auto half_gap = [&](const Branches<Field>& branches, Index i, Index j) {
    return sign(branches, i) * branches.size[i] / 2 - sign(branches, j) * branches.size[j] / 2;
  };
  const bool by_place = form == Form::kSorted;
  for (Index p = 0; p < rank; ++p) {
    const Index i = before.order[p];
    if (before.sign[i] != after.sign[i]) {
      add(by_place ? p : i, Crossing::kZero, before.size[i], after.size[i]);
    }
    for (Index q = p + 1; q < rank; ++q) {
      const Index j = before.order[q];
      if (above(before, i, j, true) == above(after, i, j, place_after[i] < place_after[j]))
        continue;
      const double gap_before = half_gap(before, i, j);
      const double gap_after = half_gap(after, i, j);
      // Equal curves that pass zero together exchange their signed order without meeting anew.
      if (gap_after == 0 && std::abs(gap_before) <= rounding) continue;
      add(by_place ? p : i, by_place ? q : j, gap_before, gap_after);
    }
  }
}

}  // namespace tvsvd::svd
