#include "tracking/algebra/assignment.hpp"

#include <algorithm>
#include <numeric>

namespace tvsvd::tracking {

// Most candidates get the place that they like best, and only the others need a search.
const Index* Assignment::solve(const double* score, Index size) {
  holder_.assign(size, kNobody);
  candidate_price_.resize(size);
  waiting_.clear();
  for (Index candidate = 0; candidate < size; ++candidate) {
    const double* row = score + candidate * size;
    Index best = 0;
    double most = row[0];
    for (Index p = 1; p < size; ++p) {
      best = row[p] > most ? p : best;
      most = std::max(most, row[p]);
    }
    // A cluster's places are neighbours, and equally good.
    while (holder_[best] != kNobody && best + 1 < size && row[best + 1] == most) ++best;
    candidate_price_[candidate] = most;
    if (holder_[best] == kNobody) {
      holder_[best] = candidate;
    } else {
      waiting_.push_back(candidate);
    }
  }
  if (waiting_.empty()) return holder_.data();
  place_price_.assign(size, 0);
  distance_.resize(size);
  came_from_.resize(size);
  places_.resize(size);
  for (const Index candidate : waiting_) augment(score, size, candidate);
  return holder_.data();
}

// Dijkstra's search for the nearest free place. The length of a move is what the prices of the
// candidate and the place exceed its score by, which is never negative.
void Assignment::augment(const double* score, Index size, Index candidate) {
  constexpr double kFar = std::numeric_limits<double>::max();
  std::fill(distance_.begin(), distance_.end(), kFar);
  std::fill(came_from_.begin(), came_from_.end(), kNobody);
  std::iota(places_.begin(), places_.end(), 0);
  Index open = size;  // The places that have been reached move behind these.
  Index place = kNobody;
  double reached = 0;
  for (Index mover = candidate; mover != kNobody; mover = holder_[place]) {
    const double* row = score + mover * size;
    const double start = reached + candidate_price_[mover];
    Index nearest = 0;
    reached = kFar;
    for (Index i = 0; i < open; ++i) {
      const Index p = places_[i];
      const double through = start + place_price_[p] - row[p];
      came_from_[p] += (place - came_from_[p]) & -Index{through < distance_[p]};
      const double distance = distance_[p] = std::min(distance_[p], through);
      nearest = distance < reached ? i : nearest;
      reached = std::min(reached, distance);
    }
    // Among equal places, such as those of a cluster, a free one ends the search.
    for (Index i = nearest + 1; i < open && holder_[places_[nearest]] != kNobody; ++i) {
      if (distance_[places_[i]] == reached) nearest = i;
    }
    place = places_[nearest];
    std::swap(places_[nearest], places_[--open]);
  }
  candidate_price_[candidate] -= reached;
  for (Index i = open + 1; i < size; ++i) {
    const Index p = places_[i];
    place_price_[p] += reached - distance_[p];
    candidate_price_[holder_[p]] -= reached - distance_[p];
  }
  for (; came_from_[place] != kNobody; place = came_from_[place]) {
    holder_[place] = holder_[came_from_[place]];
  }
  holder_[place] = candidate;
}

}  // namespace tvsvd::tracking
