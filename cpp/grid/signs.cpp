#include "grid/signs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/job.hpp"

namespace tvsvd::grid {
namespace {

class Orientation {
 public:
  Orientation(const Lattice& lattice, const double* overlaps, double weak)
      : lattice_(lattice),
        overlaps_(overlaps),
        negative_(lattice.edges()),
        strong_(lattice.edges()) {
    for (Id e = 0; e < lattice.edges(); ++e) {
      negative_[e] = overlaps[e] < 0;
      strong_[e] = std::abs(overlaps[e]) >= weak;
    }
  }

  Flags best() const {
    if (DisjointSets sets(lattice_.size()); join_in_order(sets, negative_, true))
      return signs(sets);
    Flags tree = along_spanning_tree();
    if (lattice_.axes() == 2) {
      Flags cut = pair_defects(lattice_, negative_, strong_);
      for (Id e = 0; e < lattice_.edges(); ++e) cut[e] ^= negative_[e];
      // What still disagrees runs round a periodic axis, and this order leaves it straight.
      DisjointSets sets(lattice_.size());
      join_in_order(sets, cut, false);
      Flags paired = signs(sets);
      if (shorten(paired).at_most(length(tree))) return paired;
    }
    shorten(tree);
    return tree;
  }

 private:
  struct Length {
    Index edges = 0, strong = 0;

    bool at_most(Length other) const { return edges <= other.edges && strong <= other.strong; }
  };

  bool exists(Id edge) const { return !std::isnan(overlaps_[edge]); }

  bool counts(Id edge) const { return std::abs(overlaps_[edge]) > kNegligible; }

  bool join_in_order(DisjointSets& sets, const Flags& opposite, bool stop_at_conflict) const {
    for (Id p = 0; p < lattice_.size(); ++p) {
      for (int axis = 0; axis < lattice_.axes(); ++axis) {
        const Id e = lattice_.edge(axis, p);
        if (exists(e) && !sets.join(p, lattice_.next(p, axis), opposite[e]) && stop_at_conflict)
          return false;
      }
    }
    return true;
  }

  Flags signs(DisjointSets& sets) const {
    Flags reversed(lattice_.size());
    for (Id p = 0; p < lattice_.size(); ++p) reversed[p] = sets.find(p).opposite;
    checkpoint();
    return reversed;
  }

  // The tree has the strongest edge at each point, and not the weakest of any cell. In a smooth
  // field that leaves few edges for Kruskal's algorithm to sort.
  Flags along_spanning_tree() const {
    // A total order, in which a missing edge comes last.
    using Rank = std::pair<double, Id>;
    const auto rank = [&](Id e) { return Rank{exists(e) ? std::abs(overlaps_[e]) : -1, e}; };
    enum : std::uint8_t { kUndecided, kTaken, kDropped };
    Flags fate(lattice_.edges());
    for (Id p = 0; p < lattice_.size(); ++p) {
      Rank strongest{-2, 0};
      lattice_.for_neighbours(
          p, [&](Id e, Id /*q*/, bool /*forward*/) { strongest = std::max(strongest, rank(e)); });
      fate[strongest.second] = kTaken;
      for (int a = 0; a < lattice_.axes(); ++a) {
        for (int b = a + 1; b < lattice_.axes(); ++b) {
          const auto [e, f, g, h] = lattice_.sides(p, a, b);
          fate[std::min(std::min(rank(e), rank(f)), std::min(rank(g), rank(h))).second] = kDropped;
        }
      }
    }
    checkpoint();
    DisjointSets sets(lattice_.size());
    const auto join = [&](Id e) {
      const Id p = lattice_.start_of(e);
      sets.join(p, lattice_.next(p, lattice_.axis_of(e)), negative_[e]);
    };
    std::vector<Rank> undecided;
    for (Id e = 0; e < lattice_.edges(); ++e) {
      if (fate[e] == kDropped || !exists(e)) continue;
      fate[e] == kTaken ? join(e) : undecided.push_back(rank(e));
    }
    std::sort(undecided.rbegin(), undecided.rend());
    for (const Rank& each : undecided) join(each.second);
    return signs(sets);
  }

  // Also marks the ends of the seams' edges, if asked.
  Length length(const Flags& reversed, Flags* ends = nullptr) const {
    Length total;
    for (int axis = 0; axis < lattice_.axes(); ++axis) {
      for (Id p = 0; p < lattice_.size(); ++p) {
        const Id e = lattice_.edge(axis, p), q = lattice_.next(p, axis);
        if ((negative_[e] ^ reversed[p]) == reversed[q] || !exists(e)) continue;
        total.edges += counts(e), total.strong += strong_[e];
        if (ends != nullptr) (*ends)[p] = (*ends)[q] = 1;
      }
    }
    return total;
  }

  // Reverses each vector that can be reversed without lengthening the seams. The moves that gain
  // nothing matter too: they wear a detour down row by row.
  Length shorten(Flags& reversed) const {
    constexpr int kMostSweeps = 64, kIdleSweeps = 4;
    Flags beside(lattice_.size());
    Length total = length(reversed, &beside);
    for (int sweep = 0, idle = 0; sweep < kMostSweeps && idle < kIdleSweeps; ++sweep, ++idle) {
      checkpoint();
      for (Id i = 0; i < lattice_.size(); ++i) {
        const Id p = sweep % 2 == 0 ? i : lattice_.size() - 1 - i;
        if (!beside[p]) continue;
        Length change;
        int all_change = 0;
        beside[p] = 0;
        lattice_.for_neighbours(p, [&](Id e, Id q, bool /*forward*/) {
          if (!exists(e)) return;
          const bool seam = (negative_[e] ^ reversed[p]) != reversed[q];
          all_change += seam ? -1 : 1;
          change.edges += seam ? -int{counts(e)} : int{counts(e)};
          change.strong += seam ? -strong_[e] : strong_[e];
          beside[p] |= seam;
        });
        if (!beside[p] || !change.at_most({}) || (change.edges == 0 && all_change > 0)) continue;
        reversed[p] ^= 1;
        lattice_.for_neighbours(p, [&](Id /*edge*/, Id q, bool /*forward*/) { beside[q] = 1; });
        total.edges += change.edges, total.strong += change.strong;
        if (change.edges < 0) idle = -1;
      }
    }
    return total;
  }

  const Lattice& lattice_;
  const double* overlaps_;
  Flags negative_, strong_;
};

}  // namespace

void choose_signs(const Lattice& lattice, const double* overlaps, double weak, bool* reversed) {
  const Flags signs = Orientation(lattice, overlaps, weak).best();
  std::copy(signs.begin(), signs.end(), reversed);
}

}  // namespace tvsvd::grid
