// Phase unwrapping, for the angles of a field's overlaps.
#pragma once

#include "grid/lattice.hpp"

namespace tvsvd::grid {

// The planes are the pairs of axes (0, 1), (0, 2) and (1, 2), as far as there are any.
inline int planes(const Lattice& lattice) { return lattice.axes() * (lattice.axes() - 1) / 2; }

// A face is a cell, or all the cells of one plane that missing edges join into a hole. This gives
// each cell, numbered plane * size() + p, one cell of its face, or -1 if that is open to the
// border.
void label_faces(const Lattice& lattice, const double* angles, Id* faces);

// Adds whole turns to the angles, so that their sum round each face is between -pi and pi. Only a
// face where a vortex is unavoidable keeps a greater sum. `phases` gets the sum of the angles on
// the way to each point, along a spanning tree.
void unwrap(const Lattice& lattice, double* angles, double* phases);

}  // namespace tvsvd::grid
