// Operations on a field of vectors: the columns of one matrix for each point of a lattice.
#pragma once

#include "grid/lattice.hpp"

namespace tvsvd::grid {

// A masked point's entries are NaN. Strides count scalars.
template <class Scalar>
struct Vectors {
  Scalar* data;  // May be null for a partner.
  Index rows, columns;
  Index stride, row_stride, column_stride;

  Scalar& operator()(Id p, Index i, Index j) const {
    return data[p * stride + i * row_stride + j * column_stride];
  }
};

// The inner product of one column at the start of each edge with that at its end.
template <class Scalar>
void overlaps(const Lattice& lattice, const Vectors<Scalar>& v, Index column,
              DoubleOf<Scalar>* out);

// Where `free[p * columns + j]` is set, column j may be mixed with the next, and so on along a run
// of such flags. This makes each such column the nearest to a neighbour's, working inwards from the
// points where it is not free. The same mixing is applied to the partner.
template <class Scalar>
void carry_free_vectors(const Lattice& lattice, const Vectors<Scalar>& v,
                        const Vectors<Scalar>& partner, const bool* free);

}  // namespace tvsvd::grid
