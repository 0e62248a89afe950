#include "grid/vectors.hpp"

#include <cmath>
#include <utility>

#include "core/job.hpp"

namespace tvsvd::grid {
namespace {

template <class Scalar>
DoubleOf<Scalar> inner(const Vectors<Scalar>& v, Id p, Index j, Id q, Index l) {
  using Wide = DoubleOf<Scalar>;
  Wide sum = 0;
  for (Index i = 0; i < v.rows; ++i) sum += times<Wide>(conjugate(v(p, i, j)), v(q, i, l));
  return sum;
}

// Columns j and l become c x + s y and conj(c) y - conj(s) x. If j is l, it becomes c x.
template <class Scalar>
void rotate(const Vectors<Scalar>& v, Id p, Index j, Index l, DoubleOf<Scalar> c,
            DoubleOf<Scalar> s) {
  for (Index i = 0; v.data != nullptr && i < v.rows; ++i) {
    const DoubleOf<Scalar> x = v(p, i, j), y = v(p, i, l);
    v(p, i, l) = static_cast<Scalar>(times(conjugate(c), y) - times(conjugate(s), x));
    v(p, i, j) = static_cast<Scalar>(times(c, x) + times(s, y));
  }
}

// Givens rotations gather the projection of the neighbour's vector in column j.
template <class Scalar>
void turn_towards(const Vectors<Scalar>& v, const Vectors<Scalar>& partner, Id p, Id neighbour,
                  Index j, Index end) {
  for (Index l = j; l < end; ++l) {
    const DoubleOf<Scalar> c = inner(v, p, j, neighbour, j);
    const DoubleOf<Scalar> s = l == j ? 0 : inner(v, p, l, neighbour, j);
    const double length = std::sqrt(abs2(c) + abs2(s));
    if (length < epsilon<Scalar>) continue;
    rotate(v, p, j, l, c / length, s / length);
    rotate(partner, p, j, l, c / length, s / length);
  }
}

// A null vector of a thin basis is also free to leave its span. Gram-Schmidt, with two passes.
template <class Scalar>
void leave_span(const Vectors<Scalar>& v, Id p, Id neighbour, Index j) {
  double left = 1;
  for (Index l = 0; l < v.columns; ++l) left -= l == j ? 0 : abs2(inner(v, p, l, neighbour, j));
  if (left < 0.01) return;
  for (Index i = 0; i < v.rows; ++i) v(p, i, j) = v(neighbour, i, j);
  for (Index step = 0; step < 2 * v.columns; ++step) {
    const Index l = step % v.columns;
    if (l == j) continue;
    const auto share = static_cast<Scalar>(inner(v, p, l, p, j));
    for (Index i = 0; i < v.rows; ++i) v(p, i, j) -= times(share, v(p, i, l));
  }
  const auto length = static_cast<RealOf<Scalar>>(std::sqrt(std::real(inner(v, p, j, p, j))));
  for (Index i = 0; i < v.rows; ++i) v(p, i, j) /= length;
}

}  // namespace

template <class Scalar>
void overlaps(const Lattice& lattice, const Vectors<Scalar>& v, Index column,
              DoubleOf<Scalar>* out) {
  for (Id p = 0; p < lattice.size(); ++p) {
    for (int axis = 0; axis < lattice.axes(); ++axis) {
      const Id q = lattice.next(p, axis);
      const bool exists = q != p && !lattice.at_open_end(p, axis);
      out[lattice.edge(axis, p)] = exists ? inner(v, p, column, q, column) : NAN;
    }
  }
}

template <class Scalar>
void carry_free_vectors(const Lattice& lattice, const Vectors<Scalar>& v,
                        const Vectors<Scalar>& partner, const bool* free) {
  const Index k = v.columns;
  std::vector<Id> reached;
  Flags waiting(lattice.size());
  for (Index j = 0; j < k; ++j) {
    checkpoint();
    reached.clear();
    for (Id p = 0; p < lattice.size(); ++p) {
      waiting[p] = free[p * k + j];
      if (!waiting[p] && !std::isnan(std::real(v(p, 0, j)))) reached.push_back(p);
    }
    // A region that is free throughout starts from its first point.
    for (Id done = 0, seed = 0; seed < lattice.size();) {
      if (done == static_cast<Id>(reached.size())) {
        if (std::exchange(waiting[seed], 0)) reached.push_back(seed);
        ++seed;
        continue;
      }
      const Id neighbour = reached[done++];
      lattice.for_neighbours(neighbour, [&](Id e, Id p, bool /*forward*/) {
        if (!waiting[p] || lattice.at_open_end(lattice.start_of(e), lattice.axis_of(e))) return;
        Index end = j + 1;
        while (end < k && free[p * k + end - 1]) ++end;
        turn_towards(v, partner, p, neighbour, j, end);
        if (v.rows > k) leave_span(v, p, neighbour, j);
        waiting[p] = 0;
        reached.push_back(p);
      });
    }
  }
}

#define TVSVD_INSTANTIATE(Scalar)                       \
  template decltype(overlaps<Scalar>) overlaps<Scalar>; \
  template decltype(carry_free_vectors<Scalar>) carry_free_vectors<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::grid
