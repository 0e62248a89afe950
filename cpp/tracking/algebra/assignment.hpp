// The linear assignment problem, by shortest augmenting paths (Jonker and Volgenant).
#pragma once

#include <vector>

#include "core/types.hpp"

namespace tvsvd::tracking {

class Assignment {
 public:
  // Gives each of `size` places a different candidate, maximising the sum of
  // score[candidate * size + place]. Returns the candidate of each place.
  const Index* solve(const double* score, Index size);

 private:
  static constexpr Index kNobody = -1;

  void augment(const double* score, Index size, Index candidate);

  std::vector<Index> holder_;
  std::vector<Index> waiting_;
  std::vector<Index> places_;
  std::vector<Index> came_from_;
  std::vector<double> candidate_price_;
  std::vector<double> place_price_;
  std::vector<double> distance_;
};

}  // namespace tvsvd::tracking
