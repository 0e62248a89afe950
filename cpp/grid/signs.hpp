// Signs for a field of real vectors. An edge whose overlap stays negative is part of a seam.
#pragma once

#include "grid/lattice.hpp"

namespace tvsvd::grid {

// An edge with so small an overlap still joins its points, but adds nothing to a seam's length.
inline constexpr double kNegligible = 1e-100;

// Sets `reversed` for each point. There is no seam if none is needed, and otherwise no more than a
// spanning tree of greatest |overlap| leaves. Seams prefer the edges where that is under `weak`.
void choose_signs(const Lattice& lattice, const double* overlaps, double weak, bool* reversed);

// On two axes: the edges of short paths that join the defects to each other or to the border. A
// defect is a cell with an odd number of `negative` edges. Only `costly` edges have any length.
Flags pair_defects(const Lattice& lattice, const Flags& negative, const Flags& costly);

}  // namespace tvsvd::grid
