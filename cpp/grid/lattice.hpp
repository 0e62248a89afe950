// The points, edges and cells of a grid, numbered as in a C-ordered array.
//
// Every axis wraps round. An edge that does not exist, past the end of an open axis or at a masked
// point, has NaN for its overlap. Edge `axis * size() + p` runs from point p to the next, and cell
// p of a plane has p as its first corner.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/types.hpp"

namespace tvsvd::grid {

using Id = std::int32_t;
using Flags = std::vector<std::uint8_t>;

class Lattice {
 public:
  Lattice(const std::vector<Id>& shape, const std::vector<Id>& periodic)
      : axes_(static_cast<int>(shape.size())) {
    for (int axis = axes_ - 1; axis >= 0; --axis) {
      stride_[axis] = size_;
      size_ *= shape[axis];
      span_[axis] = size_ - stride_[axis];
      periodic_[axis] = periodic[axis] != 0;
    }
    ends_.resize(size_);
    for (int axis = 0; axis < axes_; ++axis) {
      for (Id start = 0; start < size_; start += span_[axis] + stride_[axis]) {
        for (Id p = start; p < start + stride_[axis]; ++p) {
          ends_[p] |= kFirst << axis;
          ends_[p + span_[axis]] |= kLast << axis;
        }
      }
    }
  }

  int axes() const { return axes_; }
  Id size() const { return size_; }
  Id edges() const { return axes_ * size_; }
  Id edge(int axis, Id p) const { return axis * size_ + p; }
  int axis_of(Id edge) const { return int{edge >= size_} + int{edge - size_ >= size_}; }
  Id start_of(Id edge) const { return edge - axis_of(edge) * size_; }

  bool at_open_end(Id p, int axis) const { return !periodic_[axis] && (ends_[p] & kLast << axis); }
  Id next(Id p, int axis) const {
    return ends_[p] & kLast << axis ? p - span_[axis] : p + stride_[axis];
  }
  Id previous(Id p, int axis) const {
    return ends_[p] & kFirst << axis ? p + span_[axis] : p - stride_[axis];
  }

  // The edges of cell p in the plane of two axes.
  std::array<Id, 4> sides(Id p, int a, int b) const {
    return {edge(a, p), edge(b, p), edge(a, next(p, b)), edge(b, next(p, a))};
  }

  // Calls visit(edge, neighbour, whether the edge starts at p).
  template <class Visit>
  void for_neighbours(Id p, Visit visit) const {
    for (int axis = 0; axis < axes_; ++axis) {
      visit(edge(axis, p), next(p, axis), true);
      visit(edge(axis, previous(p, axis)), previous(p, axis), false);
    }
  }

 private:
  static constexpr int kFirst = 1, kLast = 8;

  int axes_;
  Id size_ = 1;
  std::array<Id, 3> stride_{}, span_{};
  std::array<bool, 3> periodic_{};
  Flags ends_;
};

// Union-find, in which each member also has a sign relative to the root of its set.
class DisjointSets {
 public:
  struct Place {
    Id root;
    bool opposite;
  };

  explicit DisjointSets(Id count) : links_(count, -1) {}

  // Halves the path on its way.
  Place find(Id member) {
    Id opposite = 0;
    for (Id link = links_[member]; link >= 0; link = links_[member]) {
      if (const Id further = links_[link >> 1]; further >= 0)
        links_[member] = link = further ^ (link & 1);
      opposite ^= link;
      member = link >> 1;
    }
    return {member, (opposite & 1) != 0};
  }

  // False if the two were joined already, with the other relative sign.
  bool join(Id first, Id second, bool opposite = false) {
    Place a = find(first), b = find(second);
    opposite ^= a.opposite != b.opposite;
    if (a.root == b.root) return !opposite;
    if (links_[a.root] > links_[b.root]) std::swap(a, b);
    links_[a.root] += links_[b.root];
    links_[b.root] = 2 * a.root + Id{opposite};
    return true;
  }

 private:
  // Twice the parent, plus 1 for the opposite sign. A root holds minus the size of its set.
  std::vector<Id> links_;
};

}  // namespace tvsvd::grid
