#include "tracking/follower/writer.hpp"

namespace tvsvd::tracking {
namespace {

// Column j of `count` samples of `side` becomes `multiply` of x, whose columns lie `step` apart.
template <class Scalar, class Side>
void write_columns(const Scalar* x, Index step, Index count, Multiplier<Scalar> multiply,
                   Index length, Side side, Index j) {
  Scalar* out = side.data + j * side.column_stride;
  const auto write = [multiply](const Scalar* from, Index from_step, Scalar* to, Index to_step,
                                Index entries) {
    _Pragma("GCC unroll 4") for (; entries > 0; --entries, from += from_step, to += to_step) {
      *to = multiply(*from);
    }
  };
  // The longer loop goes inside.
  if (count > length) {
    for (Index i = 0; i < length; ++i)
      write(x + i, step, out + i * side.row_stride, side.size, count);
  } else {
    for (Index t = 0; t < count; ++t)
      write(x + t * step, 1, out + t * side.size, side.row_stride, length);
  }
}

// From column-major to row-major, with the same stride. The result is too large for the cache, so
// the rows at `next` are fetched meanwhile.
template <Index kRows, class Field, class Scalar>
void transpose_rows(const Field* __restrict from, Index stride, Index columns,
                    Scalar* __restrict to, const Scalar* next) {
  for (Index c = 0; c < columns; ++c) {
    __builtin_prefetch(next + kRows * c, 1);
    for (Index i = 0; i < kRows; ++i)
      to[i * stride + c] = static_cast<Scalar>(from[i + c * stride]);
  }
}

// The nearest monotonic values, by pooling adjacent violators. Only ties leave any.
template <class Real>
void make_monotonic(Real* values, Index count, Real direction) {
  for (Index last = 1; last < count; ++last) {
    Index first = last;
    Real mean = values[last];
    while (first > 0 && direction * (mean - values[first - 1]) < 0) {
      --first;
      mean += (values[first] - mean) / static_cast<Real>(last - first + 1);
    }
    std::fill(values + first, values + last + 1, mean);
  }
}

}  // namespace

template <class Scalar>
void Writer<Scalar>::write(const std::vector<Curve>& curves, const Frame<Field>& frame,
                           const Column<Scalar>* columns, const Factors<Scalar>& out) const {
  const bool singular = problem_.singular();
  const Index rank = problem_.rank;
  for (Index c = 0; c < rank; ++c) {
    const std::complex<Real> value(curves[columns[c].source].value);
    if (problem_.general()) {
      out.s[2 * c] = value.real();
      out.s[2 * c + 1] = value.imag();
    } else {
      const bool clipped = singular && problem_.form != Form::kSmooth && value.real() < 0;
      out.s[c] = clipped ? 0 : columns[c].value * value.real();
    }
  }
  const auto write_side = [&](bool conjugated, const Matrix<Field>& vectors, auto side,
                              Scalar Column<Scalar>::* member) {
    const Index length = vectors.rows();
    for (Index c = 0; c < rank; ++c) {
      const Field* x = &vectors(0, columns[c].source);
      const Multiplier<Field> multiply(columns[c].*member, conjugated);
      Scalar* to = side.data + c * side.column_stride;
      for (Index i = 0; i < length; ++i, to += side.row_stride) {
        *to = static_cast<Scalar>(multiply(x[i]));
      }
    }
  };
  if (out.u != nullptr && singular) {
    write_side(false, frame.left, out.left(problem_), &Column<Scalar>::left);
    write_side(true, frame.right, out.right(problem_), &Column<Scalar>::right);
  } else if (out.u != nullptr) {
    write_side(false, frame.right, out.right(problem_), &Column<Scalar>::right);
  }
  if (problem_.form == Form::kSorted) {
    make_monotonic<Real>(out.s, problem_.rank, singular ? -1 : 1);
  }
}

template <class Scalar>
void Writer<Scalar>::write_complement(const Matrix<Field>& complement,
                                      const Factors<Scalar>& out) const {
  const auto side = out.left(problem_);
  const Index m = problem_.rows;
  const Index extra = complement.cols();
  const Field* from = complement.data();
  Scalar* to = side.data + problem_.rank * side.column_stride;
  if (problem_.wide) {
    std::copy_n(from, m * extra, to);
    return;
  }
  // A few rows at a time, so that whole cache lines are read and each row is written in order.
  constexpr Index kLine = 64 / sizeof(Field);
  Index i = 0;
  for (; i + kLine <= m; i += kLine) {
    const Scalar* next = to + std::min(i + kLine, m - kLine) * m;
    transpose_rows<kLine>(from + i, m, extra, to + i * m, next);
  }
  for (; i < m; ++i) transpose_rows<1>(from + i, m, extra, to + i * m, to);
}

template <class Scalar>
void Writer<Scalar>::write_runs() {
  for (std::size_t r = 0; r < runs_.size(); ++r) {
    write_run(runs_[r], columns_.data() + r * problem_.rank);
  }
  runs_.clear();
  columns_.clear();
}

// The decomposer's overlap covers every eigenvector, and a general matrix's comes from projectors.
template <class Scalar>
void Writer<Scalar>::write_overlaps(const Run& run, const Column<Scalar>* columns) const {
  if (problem_.singular() || (problem_.rank == triplets_ && !problem_.general())) {
    std::copy_n(run.raw.overlap, run.count, run.out.overlap);
    return;
  }
  const Index n = problem_.columns;
  for (Index t = 0; t < run.count; ++t) {
    Real least = 1;
    for (Index c = 0; c < problem_.rank; ++c) {
      const Scalar* v = run.raw.right + (t * triplets_ + columns[c].source) * n;
      least = std::min(least, real_inner(v - triplets_ * n, v, n));
    }
    run.out.overlap[t] = least;
  }
}

template <class Scalar>
void Writer<Scalar>::write_run(const Run& run, const Column<Scalar>* columns) {
  constexpr Index kStagedBytes = 8192;
  const Index parts = problem_.general() ? 2 : 1;
  for (Index e = 0; e < parts * problem_.rank; ++e) {
    const Column<Scalar> column = columns[e >> (parts - 1)];
    const Real* from = run.raw.values + parts * column.source + (e & (parts - 1));
    for (Index t = 0; t < run.count; ++t) {
      run.out.s[t * parts * problem_.rank + e] = column.value * from[t * raw_reals_];
    }
  }
  if (run.out.u == nullptr) return;
  write_overlaps(run, columns);

  // The raw vectors may lie where the output goes, so they pass through a small buffer.
  const auto write_side = [&](bool conjugated, const Scalar* raw, Index length, auto side,
                              Scalar Column<Scalar>::* factor) {
    const Index size = length * triplets_;
    const Index batch = std::max<Index>(kStagedBytes / (size * Index{sizeof(Scalar)}), 1);
    staged_.resize(std::max<std::size_t>(staged_.size(), std::min(batch, run.count) * size));
    for (Index first = 0; first < run.count; first += batch) {
      const Index count = std::min(batch, run.count - first);
      std::memcpy(staged_.data(), raw + first * size, count * size * sizeof(Scalar));
      for (Index c = 0; c < problem_.rank; ++c) {
        write_columns(staged_.data() + columns[c].source * length, size, count,
                      Multiplier<Scalar>(columns[c].*factor, conjugated), length, side, c);
      }
      side.data += count * side.size;
    }
  };
  const auto right = run.out.right(problem_);
  if (problem_.singular()) {
    write_side(false, run.raw.left, problem_.rows, run.out.left(problem_), &Column<Scalar>::left);
    write_side(true, run.raw.right, problem_.columns, right, &Column<Scalar>::right);
  } else {
    write_side(false, run.raw.right, problem_.columns, right, &Column<Scalar>::right);
  }
}

#define TVSVD_INSTANTIATE(Scalar) template class Writer<Scalar>;
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
