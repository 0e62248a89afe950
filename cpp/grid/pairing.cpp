// A cluster of cells grows from each defect, at equal speed, for as long as it holds an odd number
// of them. The paths are then read off the clusters' trees, from the leaves in. This is the method
// of Goemans and Williamson for a T-join, and it takes time in proportion to the grid.
#include <algorithm>
#include <utility>

#include "core/job.hpp"
#include "grid/signs.hpp"

namespace tvsvd::grid {
namespace {

class Pairing {
 public:
  Pairing(const Lattice& lattice, const Flags& negative, const Flags& costly)
      : lattice_(lattice),
        clusters_(lattice.size()),
        cells_(lattice.size()),
        growth_(lattice.edges()) {
    for (Id c = 0; c < lattice.size(); ++c) {
      Cell& cell = cells_[c];
      for (const Id e : lattice_.sides(c, 0, 1)) cell.defect ^= negative[e] != 0;
      cell.odd = cell.defect;
      cell.next = c;
      cell.rim = c;
    }
    for (Id e = 0; e < lattice.edges(); ++e) {
      if (!costly[e]) growth_[e] = kCrossed, cross(e);
    }
  }

  Flags paths() {
    std::vector<Id> growing, crossed;
    for (Id c = 0; c < lattice_.size(); ++c) {
      if (cells_[c].defect) growing.push_back(c);
    }
    for (Id round = 1; !growing.empty(); ++round) {
      checkpoint();
      std::size_t kept = 0;
      for (const Id member : growing) {
        Cell& root = cells_[clusters_.find(member).root];
        if (!root.odd || std::exchange(root.round, round) == round) continue;
        growing[kept++] = member;
        grow(root, crossed);
      }
      growing.resize(kept);
      for (const Id e : crossed) cross(e);
      crossed.clear();
    }
    return peeled();
  }

 private:
  static constexpr int kCrossed = 2;  // An edge is crossed in halves.

  struct Cell {
    Id next = 0;        // In the circular list of its cluster's rim.
    Id rim = 0;         // For a root: one cell of that list, or -1.
    Id round = 0;       // For a root: when it last grew.
    Id tree_edges = 0;  // Their exclusive or, which is the edge itself at a leaf.
    std::uint8_t degree = 0;
    bool defect = false;
    bool odd = false;  // For a root.
  };

  std::array<Id, 2> cells_beside(Id e) const {
    const Id c = lattice_.start_of(e);
    return {c, lattice_.previous(c, 1 - lattice_.axis_of(e))};
  }

  // Joins two circular lists, either of which may be empty.
  Id spliced(Id a, Id b) {
    if (a >= 0 && b >= 0) std::swap(cells_[a].next, cells_[b].next);
    return std::max(a, b);
  }

  void grow(Cell& root, std::vector<Id>& crossed) {
    const Id first = std::exchange(root.rim, -1);
    for (Id c = first; c >= 0;) {
      const Id next = std::exchange(cells_[c].next, c);
      bool on_rim = false;
      for (const Id e : lattice_.sides(c, 0, 1)) {
        if (growth_[e] == kCrossed) continue;
        ++growth_[e];
        if (growth_[e] == kCrossed) crossed.push_back(e);
        on_rim |= growth_[e] < kCrossed;
      }
      if (on_rim) root.rim = spliced(root.rim, c);
      c = next == first ? -1 : next;
    }
  }

  void cross(Id e) {
    const auto beside = cells_beside(e);
    const Id a = clusters_.find(beside[0]).root, b = clusters_.find(beside[1]).root;
    if (a == b) return;
    for (const Id c : beside) ++cells_[c].degree, cells_[c].tree_edges ^= e;
    clusters_.join(a, b);
    Cell& root = cells_[clusters_.find(a).root];
    root.odd = cells_[a].odd != cells_[b].odd;
    root.rim = spliced(cells_[a].rim, cells_[b].rim);
  }

  Flags peeled() {
    Flags cut(lattice_.edges());
    for (Id start = 0; start < lattice_.size(); ++start) {
      for (Id c = start; cells_[c].degree == 1;) {
        Cell& leaf = cells_[c];
        const auto [a, b] = cells_beside(leaf.tree_edges);
        c = c == a ? b : a;
        cut[leaf.tree_edges] = leaf.defect;
        cells_[c].defect ^= leaf.defect;
        cells_[c].tree_edges ^= leaf.tree_edges;
        --cells_[c].degree, --leaf.degree;
      }
    }
    return cut;
  }

  const Lattice& lattice_;
  DisjointSets clusters_;
  std::vector<Cell> cells_;
  Flags growth_;
};

}  // namespace

Flags pair_defects(const Lattice& lattice, const Flags& negative, const Flags& costly) {
  return Pairing(lattice, negative, costly).paths();
}

}  // namespace tvsvd::grid
