// The basis of values that cannot be told apart.
#include "core/vectors.hpp"
#include "tracking/orthonormal/geometry.hpp"
#include "tracking/orthonormal/steering.hpp"

namespace tvsvd::tracking {

// The gauge for equal values has a unitary matrix in place of the phase.
template <class Field>
void Orthonormal<Field>::place_cluster(const Sample& sample, Index cluster, Frame<Field>& next) {
  const Index first = spectrum_.start(cluster);
  const Index width = spectrum_.start(cluster + 1) - first;
  auto rotation = rotation_.topLeftCorner(width, end_of(cluster) - first);
  for (Index b = 0; b < rotation.cols(); ++b) {
    const Index j = step_->order[first + b];
    for (Index p = 0; p < width; ++p) {
      const Index i = spectrum_.column(first + p);
      rotation(p, b) = 0.5 * (curve(j).flip * left_overlaps()(i, j) + right_overlaps_(i, j));
    }
  }
  tools_.transport(rotation.leftCols(0), rotation);
  take_basis(sample, cluster, next);
}

// Leaves in the work matrices the raw vectors from place `first` on, times rotation_.
template <class Field>
void Orthonormal<Field>::rotate(const Sample& sample, Index first, Index width, Index count) {
  for (const auto& [raw, work] :
       {std::pair(sample.left, &left_work_), {sample.right, &right_work_}}) {
    const Index length = work->rows();
    if (length == 0) continue;
    auto gathered = tools_.spare(length, width);
    for (Index p = 0; p < width; ++p) {
      std::copy_n(raw + spectrum_.column(first + p) * length, length, &gathered(0, p));
    }
    tools_.product(gathered, Op::kNone, rotation_.topLeftCorner(width, count),
                   work->leftCols(count));
  }
}

// Whether values that are equal beside the largest one differ by more than their own rounding.
template <class Field>
bool Orthonormal<Field>::is_graded(double top, double bottom, double largest) const {
  const double size = kGraded * std::max(top, -bottom);
  return size < largest && top - bottom > spectrum_.relative_tie() * size;
}

template <class Field>
double Orthonormal<Field>::entry_size(const Sample& sample, Index first, Index count) const {
  const Matrix<Field>& left = problem_.singular() ? left_work_ : right_work_;
  const auto weight = [&](const Matrix<Field>& vectors, Index i) {
    double square = 0;
    for (Index b = first; b < first + count; ++b) square += abs2(vectors(i, b));
    return std::sqrt(square / static_cast<double>(count));
  };
  std::vector<double> rows(problem_.rows);
  for (Index i = 0; i < problem_.rows; ++i) rows[i] = weight(left, i);
  const Field* entry = (*sample.matrix)();
  double size = 0;
  for (Index j = 0; j < problem_.columns; ++j) {
    double column = 0;
    for (const double row : rows) {
      column += row * (std::abs(std::real(*entry)) + std::abs(std::imag(*entry)));
      ++entry;
    }
    size += column * weight(right_work_, j);
  }
  return size;
}

// Leaves in coupling_ the raw values in the basis rotation_, less `origin` and over `unit`.
template <class Field>
void Orthonormal<Field>::project_values(const Sample& sample, Index first, Index width, Index count,
                                        double origin, double unit) {
  auto scaled = tools_.spare(width, count);
  for (Index p = 0; p < width; ++p) {
    const double value = (sample.values[spectrum_.column(first + p)] - origin) / unit;
    for (Index b = 0; b < count; ++b) scaled(p, b) = value * rotation_(p, b);
  }
  tools_.product(rotation_.topLeftCorner(width, count), Op::kAdjoint, scaled,
                 coupling_.topLeftCorner(count, count));
}

// The same from the sample itself, which keeps the accuracy of its small entries.
template <class Field>
void Orthonormal<Field>::project_sample(const Sample& sample, Index width, double origin,
                                        double unit) {
  const Eigen::Map<const Matrix<Field>> matrix((*sample.matrix)(), problem_.rows, problem_.columns);
  const Matrix<Field>& left = problem_.singular() ? left_work_ : right_work_;
  auto image = tools_.spare(problem_.rows, width);
  tools_.product(matrix, Op::kNone, right_work_.leftCols(width), image);
  tools_.product(left.leftCols(width), Op::kAdjoint, image, coupling_.topLeftCorner(width, width));
  for (Index b = 0; b < width; ++b) {
    coupling_(b, b) -= origin;
    for (Index a = 0; a <= b; ++a) {
      coupling_(a, b) = (coupling_(a, b) / unit + conjugate(coupling_(b, a)) / unit) / 2.0;
      coupling_(b, a) = conjugate(coupling_(a, b));
    }
  }
}

template <class Field>
void Orthonormal<Field>::weigh(const Sample& sample, Index first, Index count, Index place,
                               double origin, double unit, double rounding) {
  const bool tolerant = spectrum_.tolerant();
  spectrum_.project(tolerant ? sample.noise : Noise{},
                    left_work_.data() + first * left_work_.rows(), &right_work_(0, first), count,
                    unit, noises_);
  // No pair is held to less than what Jacobi's rotations leave.
  const double least = std::max(rounding / kNoiseGap / unit, 16 * epsilon<double>);
  double most = 0;
  for (Index e = 0; e < noises_.size(); ++e) noises_(e) = std::max(noises_(e), least);
  for (Index b = 0; b < count; ++b)
    most = std::max(most, *std::max_element(&noises_(0, b), &noises_(count, b)));
  trends_.assign(count, {});
  for (Index b = 0; b < count && place + b < curves_; ++b) {
    CurveStep& one = curve_at(place + b);
    one.radius = std::max(kNoiseGap * noises_(b, b) * unit,
                          tolerant ? 0 : kNoiseGap * spectrum_.noise(place + b, place + b));
    one.leeway = (kClusterGap + 2 * std::sqrt(static_cast<double>(count))) * most * unit +
                 4 * spectrum_.rounding_tie();
    if (history_ == nullptr || !tolerant) continue;
    trends_[b] =
        Trend::of(history_->curves[step_->order[place + b]], one.flip, origin, unit, sample.noise);
  }
}

// Gives a cluster's curves the basis rotation_, steered if the data say more than rounding or noise
// hides, and its Rayleigh quotients as values. Exact factors keep the cluster's mean where the
// quotients differ only by rounding, or would break the order.
template <class Field>
void Orthonormal<Field>::take_basis(const Sample& sample, Index cluster, Frame<Field>& next) {
  const Index first = spectrum_.start(cluster);
  const Index width = spectrum_.start(cluster + 1) - first;
  const Index kept = end_of(cluster) - first;
  const double top = sample.values[spectrum_.column(first)];
  const double bottom = sample.values[spectrum_.column(first + width - 1)];
  const bool tolerant = spectrum_.tolerant();
  double rounding = spectrum_.rounding_tie();
  bool graded = sample.tie_level == 0 && is_graded(top, bottom, spectrum_.largest()) &&
                (!tolerant || kNoiseGap * spectrum_.noise(first, first + 1) < 2 * rounding);
  const Index count = tolerant || graded ? width : kept;
  auto basis = rotation_.topLeftCorner(width, count);
  if (kept < count) {
    basis.rightCols(count - kept).setZero();
    tools_.complete(basis.leftCols(kept), basis.rightCols(count - kept));
  }
  rotate(sample, first, width, count);
  if (graded) {
    const double size = entry_size(sample, 0, width);
    graded = kGraded * size < spectrum_.largest();
    // The vectors hold some rounding errors' worth of the large values' own.
    const double leak = abs2(spectrum_.relative_tie()) * spectrum_.largest() / 64;
    if (graded) rounding = std::max(spectrum_.relative_tie() * size, leak);
  }
  const bool steers = tolerant || graded;
  const double unit =
      std::max({top - bottom, rounding, tolerant ? spectrum_.noise(first, first) : 0,
                std::numeric_limits<double>::min()});  // Its reciprocal must be finite.
  bool quotients = steers || (top - bottom > spectrum_.rounding_zero() && sample.tie_level == 0);
  if (graded) {
    project_sample(sample, width, bottom, unit);
  } else if (quotients) {
    project_values(sample, first, width, count, bottom, unit);
  }
  if (steers) {
    weigh(sample, 0, width, first, bottom, unit, rounding);
    steer<Field>(coupling_.topLeftCorner(width, width), basis, kept, noises_, trends_, held_);
    rotate(sample, first, width, kept);
  }
  for (Index b = 1; b < kept && quotients && !steers; ++b) {
    quotients = std::real(coupling_(b, b)) <= std::real(coupling_(b - 1, b - 1));
  }
  // Beside a huge value the others may tie, though they differ in their leading digits. They keep
  // those, if the residual allows it: it is then up to twice what their mean would leave.
  const bool differ = sample.tie_level == 0 && 2 * (top - bottom) < rounding &&
                      top - bottom > std::sqrt(eps_) * std::max(top, -bottom);
  for (Index b = 0; b < kept; ++b) {
    const Index j = step_->order[first + b];
    if (quotients) curve(j).value = bottom + unit * std::real(coupling_(b, b));
    if (differ && !steers) curve(j).value = sample.values[spectrum_.column(first + b)];
    if (steers) curve(j).hidden = held_[b];
    curve(j).faint =
        graded && top - bottom < kFaintGap * eps_ / spectrum_.relative_tie() * rounding;
    std::copy_n(left_work_.col(b).data(), left_work_.rows(), next.left.col(j).data());
    std::copy_n(&right_work_(0, b), problem_.columns, &next.right(0, j));
  }
}

#define TVSVD_INSTANTIATE(Field)                                                              \
  template void Orthonormal<Field>::place_cluster(const Sample&, Index, Frame<Field>&);       \
  template void Orthonormal<Field>::take_basis(const Sample&, Index, Frame<Field>&);          \
  template bool Orthonormal<Field>::is_graded(double, double, double) const;                  \
  template double Orthonormal<Field>::entry_size(const Sample&, Index, Index) const;          \
  template void Orthonormal<Field>::weigh(const Sample&, Index, Index, Index, double, double, \
                                          double);
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
