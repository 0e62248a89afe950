// Decides which cluster of the new sample each curve continues in: by vectors, never by values.
#include "core/vectors.hpp"
#include "tracking/orthonormal/geometry.hpp"

namespace tvsvd::tracking {

template <class Field>
void Orthonormal<Field>::match(const std::vector<Index>& order, const Frame<Field>& before,
                               const Sample& sample) {
  assigned_ = false;
  if (keeps_places(*step_) && spectrum_.distinct() && keeps_order(order, before, &sample, -1))
    return;
  // Wide clusters need most of the overlaps in any case, and products give them sooner.
  const bool by_products = spectrum_.first_zero() > spectrum_.clusters() + 2;
  if (by_products) find_overlaps(before, sample);
  if (keeps_order(order, before, by_products ? nullptr : &sample, abs2(kCertainOverlap))) return;
  if (!resembles(order, before, sample) && keeps_order(order, before, &sample, -1)) return;
  if (!by_products) find_overlaps(before, sample);
  assign(order);
}

// The raw vectors of zeros are left out where nothing reads their overlaps.
template <class Field>
void Orthonormal<Field>::find_overlaps(const Frame<Field>& before, const Sample& sample) {
  constexpr Index kLongestByLoops = 3;  // A product takes longer to set up.
  using RawVectors = Eigen::Map<const Matrix<Field>>;
  Index count = curves_ < problem_.columns || problem_.polar ? triplets_ : 0;
  for (Index p = 0; p < spectrum_.first_zero(); ++p)
    count = std::max(count, spectrum_.column(p) + 1);
  const auto find = [&](const Field* raw, const Matrix<Field>& vectors, Matrix<Field>& overlaps) {
    const Index length = vectors.rows();
    if (length > kLongestByLoops) {
      return tools_.product(RawVectors(raw, length, count), Op::kAdjoint, vectors,
                            overlaps.topRows(count));
    }
    for (Index j = 0; j < curves_; ++j) {
      for (Index i = 0; i < count; ++i) {
        overlaps(i, j) = inner(raw + i * length, &vectors(0, j), length);
      }
    }
  };
  find(sample.right, before.right, right_overlaps_);
  if (problem_.singular()) find(sample.left, before.left, left_overlaps_);
}

// The usual case, at O(mk): each curve is plainly in the cluster that has its old place. Without a
// sample, the overlaps are known already.
template <class Field>
bool Orthonormal<Field>::keeps_order(const std::vector<Index>& order, const Frame<Field>& before,
                                     const Sample* sample, double least_square) {
  const Index m = problem_.rows;
  const Index n = problem_.columns;
  for (Index cluster = 0; cluster < spectrum_.clusters(); ++cluster) {
    const Index first = spectrum_.start(cluster);
    const Index end = spectrum_.start(cluster + 1);
    for (Index place = first; place < end_of(cluster); ++place) {
      const Index j = order[place];
      for (Index p = first; sample != nullptr && p < end; ++p) {
        const Index i = spectrum_.column(p);
        right_overlaps_(i, j) = inner(sample->right + i * n, &before.right(0, j), n);
        if (!problem_.singular()) continue;
        left_overlaps_(i, j) = inner(sample->left + i * m, &before.left(0, j), m);
      }
      const auto [left, right] = projections(j, cluster);
      if (std::min(left, right) <= least_square) return false;
      curve(j).cluster = cluster;
      curve(j).alignment = std::sqrt(std::min(left, right));
    }
  }
  for (Index place = spectrum_.first_zero(); place < curves_; ++place) {
    curve(order[place]).cluster = spectrum_.clusters();
  }
  step_->order = order;
  return true;
}

template <class Field>
bool Orthonormal<Field>::resembles(const std::vector<Index>& order, const Frame<Field>& before,
                                   const Sample& sample) const {
  const Index n = problem_.columns;
  if (curves_ <= kCheapToMatch || !spectrum_.distinct()) return true;
  for (const Index place : {Index{0}, Index{1}, Index{2}, curves_ / 2, curves_ - 1}) {
    const Field* vector = &before.right(0, order[place]);
    for (Index i = 0; i < triplets_; ++i) {
      if (abs2(inner(sample.right + i * n, vector, n)) > kResemblance) return true;
    }
  }
  return false;
}

// A curve scores the length of its projection on a cluster. The zeros count as one more cluster,
// which holds whatever the others leave.
template <class Field>
void Orthonormal<Field>::assign(const std::vector<Index>& order) {
  const Index clusters = spectrum_.clusters();
  const bool distinct = spectrum_.distinct();
  const auto mean_length = [](Field x, Field y) {
    if constexpr (is_complex<Field>) {
      return Eigen::Array2d(abs2(x), abs2(y)).sqrt().sum() / 2;
    } else {
      return (std::abs(x) + std::abs(y)) / 2;
    }
  };
  for (Index j = 0; distinct && j < curves_; ++j) {
    const Field* left = &left_overlaps()(0, j);
    const Field* right = &right_overlaps_(0, j);
    double* score = &scores_(0, j);
    for (Index p = 0; p < curves_; ++p) {
      score[p] = mean_length(left[spectrum_.column(p)], right[spectrum_.column(p)]);
    }
  }
  for (Index j = 0; !distinct && j < curves_; ++j) {
    double left_rest = 1;
    double right_rest = 1;
    for (Index cluster = 0; cluster < clusters; ++cluster) {
      const auto [left, right] = projections(j, cluster);
      left_rest -= left;
      right_rest -= right;
      const double score = (std::sqrt(left) + std::sqrt(right)) / 2;
      for (Index p = spectrum_.start(cluster); p < end_of(cluster); ++p) scores_(p, j) = score;
    }
    const double rest = std::sqrt(std::max(left_rest, 0.0)) + std::sqrt(std::max(right_rest, 0.0));
    for (Index p = spectrum_.first_zero(); p < curves_; ++p) scores_(p, j) = rest / 2;
  }
  const Index* holders = assignment_.solve(scores_.data(), curves_);

  // Within a cluster the curves keep the order they had.
  for (Index cluster = 0, place = 0; place < curves_; ++cluster) {
    cursors_[cluster] = place;
    for (; place < end_of(cluster); ++place) curve(holders[place]).cluster = cluster;
  }
  for (const Index j : order) {
    step_->order[cursors_[curve(j).cluster]++] = j;
    if (curve(j).cluster == clusters) continue;
    const auto [left, right] = projections(j, curve(j).cluster);
    curve(j).alignment = std::sqrt(std::min(left, right));
  }
  assigned_ = true;
}

template <class Field>
void Orthonormal<Field>::find_rivals(const std::vector<Index>& order) {
  for (Index p = 0; p < curves_ && !step_->unrelated; ++p) {
    const Index upper = order[p];
    CurveStep& one = curve(upper);
    if (curves_ < problem_.columns) {
      one.retained = 0;
      for (Index q = 0; q < curves_; ++q) {
        one.retained += abs2(right_overlaps_(spectrum_.column(q), upper));
      }
    }
    if (abs2(one.alignment) > 1 - kSlightTurn) continue;
    const double* scores = &scores_(0, upper);
    const Index place = cursors_[one.cluster] - 1;
    // Coarse steps would make a branch unpredictable, so each pair is written and most are dropped.
    std::vector<Rivals>& rivals = step_->rivals;
    std::size_t count = rivals.size();
    rivals.resize(count + curves_ - p - 1);
    for (Index q = p + 1; q < curves_; ++q) {
      const Index lower = order[q];
      const Index other_place = cursors_[curve(lower).cluster] - 1;
      const double other = (scores[other_place] + scores_(place, lower)) / 2;
      rivals[count] = {
          upper, lower, (scores[place] + scores_(other_place, lower)) / 2, other,
          std::max(spectrum_.rounding_tie(), kNoiseGap * spectrum_.noise(place, other_place))};
      count +=
          static_cast<int>(abs2(other) >= kSlightTurn) & static_cast<int>(place != other_place);
    }
    rivals.resize(count);
  }
}

#define TVSVD_INSTANTIATE(Field)                                                          \
  template void Orthonormal<Field>::match(const std::vector<Index>&, const Frame<Field>&, \
                                          const Sample&);                                 \
  template void Orthonormal<Field>::find_rivals(const std::vector<Index>&);
TVSVD_INSTANTIATE(double)
TVSVD_INSTANTIATE(Complex)
#undef TVSVD_INSTANTIATE

}  // namespace tvsvd::tracking
