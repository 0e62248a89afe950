#include "grid/phases.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>

#include "core/job.hpp"

namespace tvsvd::grid {
namespace {

constexpr double kTurn = 6.283185307179586;

// For each plane that holds the edge, calls visit with the cell that runs along it, and the cell
// that runs against it.
template <class Visit>
void for_planes(const Lattice& lattice, Id edge, Visit visit) {
  const int axis = lattice.axis_of(edge);
  const Id p = lattice.start_of(edge);
  for (int other = 0; other < lattice.axes(); ++other) {
    if (other == axis) continue;
    const Id plane = (axis + other - 1) * lattice.size();
    const Id ahead = plane + p, behind = plane + lattice.previous(p, other);
    visit(axis < other ? ahead : behind, axis < other ? behind : ahead);
  }
}

// The edges of a spanning tree are free to choose, and a face with one open edge then settles that.
class Unwrapping {
 public:
  Unwrapping(const Lattice& lattice, double* angles, double* phases)
      : lattice_(lattice),
        angles_(angles),
        labels_(static_cast<std::size_t>(planes(lattice)) * lattice.size()),
        faces_(labels_.size()),
        open_(lattice.edges()) {
    label_faces(lattice, angles, labels_.data());
    for (Id e = 0; e < lattice.edges(); ++e) open_[e] = !std::isnan(angles[e]);
    choose_tree(phases);
    for (const Id label : labels_) {
      if (label >= 0) ++faces_[label].cells;
    }
    for (Id e = 0; e < lattice.edges(); ++e) {
      if (std::isnan(angles[e])) continue;
      for_faces(e, [&](Id label, int sign) {
        faces_[label].sum += sign * angles_[e];
        if (open_[e]) ++faces_[label].open_count, faces_[label].open_edges ^= e;
      });
    }
  }

  void run() {
    for (Id label = 0; label < static_cast<Id>(faces_.size()); ++label) offer(label);
    // An edge that no face settles closes a loop round a periodic axis or a tunnel.
    for (Id free = 0; free < lattice_.edges();) {
      if (cells_.empty() && holes_.empty()) {
        if (open_[free]) settle(free, 0);
        ++free;
        continue;
      }
      const Id label = cells_.empty() ? holes_.top().second : cells_.front();
      cells_.empty() ? holes_.pop() : cells_.pop();
      const Face face = faces_[label];
      if (face.open_count != 1) continue;
      int direction = 0;
      for_faces(face.open_edges,
                [&](Id other, int sign) { direction += other == label ? sign : 0; });
      settle(face.open_edges, -direction * kTurn * std::round(face.sum / kTurn));
    }
  }

 private:
  struct Face {
    double sum = 0;
    Id cells = 0;
    Id open_count = 0;
    Id open_edges = 0;  // Their exclusive or.
  };

  template <class Visit>
  void for_faces(Id edge, Visit visit) const {
    for_planes(lattice_, edge, [&](Id along, Id against) {
      if (labels_[along] == labels_[against]) return;
      if (labels_[along] >= 0) visit(labels_[along], 1);
      if (labels_[against] >= 0) visit(labels_[against], -1);
    });
  }

  // Breadth first. An edge outside the tree starts with the least sum round the loop that it
  // closes.
  void choose_tree(double* phases) {
    std::fill_n(phases, lattice_.size(), NAN);
    std::queue<Id> reached;
    for (Id root = 0; root < lattice_.size(); ++root) {
      if (!std::isnan(phases[root])) continue;
      phases[root] = 0;
      for (reached.push(root); !reached.empty(); reached.pop()) {
        const Id p = reached.front();
        lattice_.for_neighbours(p, [&](Id e, Id q, bool forward) {
          if (!open_[e]) return;
          if (std::isnan(phases[q])) {
            phases[q] = phases[p] + (forward ? angles_[e] : -angles_[e]);
            open_[e] = 0;
            reached.push(q);
          } else if (forward) {
            angles_[e] -= kTurn * std::round((phases[p] + angles_[e] - phases[q]) / kTurn);
          }
        });
      }
    }
    checkpoint();
  }

  void offer(Id label) {
    if (faces_[label].open_count != 1) return;
    faces_[label].cells == 1 ? cells_.push(label) : holes_.emplace(faces_[label].cells, label);
  }

  void settle(Id edge, double change) {
    if (edge % (1 << 16) == 0) checkpoint();
    angles_[edge] += change;
    open_[edge] = 0;
    for_faces(edge, [&](Id label, int sign) {
      faces_[label].sum += sign * change;
      --faces_[label].open_count, faces_[label].open_edges ^= edge;
      offer(label);
    });
  }

  const Lattice& lattice_;
  double* angles_;
  std::vector<Id> labels_;
  std::vector<Face> faces_;
  Flags open_;
  // Holes wait for the cells, and large ones for small ones, so that a vortex lands in the largest.
  std::queue<Id> cells_;
  std::priority_queue<std::pair<Id, Id>, std::vector<std::pair<Id, Id>>, std::greater<>> holes_;
};

}  // namespace

void label_faces(const Lattice& lattice, const double* angles, Id* faces) {
  const Id cells = planes(lattice) * lattice.size();
  DisjointSets sets(cells + 1);  // The last one stands for the outside.
  for (Id e = 0; e < lattice.edges(); ++e) {
    if (!std::isnan(angles[e])) continue;
    const bool outside = lattice.at_open_end(lattice.start_of(e), lattice.axis_of(e));
    for_planes(lattice, e, [&](Id along, Id against) {
      sets.join(along, against);
      if (outside) sets.join(along, cells);
    });
  }
  const Id outside = sets.find(cells).root;
  for (Id c = 0; c < cells; ++c) faces[c] = sets.find(c).root == outside ? -1 : sets.find(c).root;
}

void unwrap(const Lattice& lattice, double* angles, double* phases) {
  Unwrapping(lattice, angles, phases).run();
}

}  // namespace tvsvd::grid
