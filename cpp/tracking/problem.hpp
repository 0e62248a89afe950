// What the caller asks of a path.
#pragma once

#include "core/types.hpp"

namespace tvsvd::tracking {

enum class Kind { kSingular, kHermitian, kGeneral };

enum class Form { kSmooth, kNonnegative, kSorted };

struct Problem {
  Index rows;         // The larger size of a sample.
  Index columns;      // The smaller.
  Index rank;         // Curves in the result.
  bool wide = false;  // Whether samples are read transposed.
  bool full = false;  // Whether the left vectors are completed to a square matrix.
  Form form = Form::kSmooth;
  Kind kind = Kind::kSingular;
  Index first = 0;        // For a Hermitian matrix, the first place shown of the ascending order.
  bool real = false;      // Whether complex samples stand for real ones.
  bool discrete = false;  // Whether values are stable inside the unit circle.

  // Whether only U Vh matters, so that singular vectors may mix; and whether it must be a rotation.
  bool polar = false;
  bool proper = false;

  bool estimates_noise = false;
  // Whether the factors may differ from a sample's by its noise, to stay smooth.
  bool tolerates_noise = false;
  // Values this close count as equal, whatever the rounding and the noise are.
  double tie_level = 0;
  // Whether the caller has made the steps so short that every matching and sign is plain.
  bool resolved_steps = false;

  bool singular() const { return kind == Kind::kSingular; }
  bool general() const { return kind == Kind::kGeneral; }
  // Every eigenvector is followed, whichever of them the result shows.
  Index curves() const { return singular() ? rank : columns; }
  // Of a left vector. A Hermitian matrix's are its right ones, and are not stored.
  Index left_length() const { return singular() ? rows : general() ? columns : 0; }
  // Exact factors of a single curve have nothing to confuse it with.
  bool detects_unrelated() const { return estimates_noise && (columns > 1 || tolerates_noise); }
  // What changes sign where a value passes zero or turns unstable.
  double growth(Complex value) const { return discrete ? std::abs(value) - 1 : value.real(); }
  Index left_columns() const { return full ? rows : rank; }
};

}  // namespace tvsvd::tracking
