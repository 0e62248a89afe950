#include "zeroing/restart.hpp"

#include <cmath>

namespace tvsvd::zeroing {
namespace {

// Values are taken as equal within this many times the error of the extrapolated matrix, per value.
constexpr double kResolution = 4;

template <class Scalar>
void copy_adjoint(const Matrix<Scalar>& a, Matrix<Scalar>& adjoint) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) adjoint(j, i) = conjugate(a(i, j));
  }
}

}  // namespace

template <class Scalar>
Restart<Scalar>::Restart(Shape<Scalar> shape)
    : shape_(shape),
      next_(shape.m, shape.n),
      scratch_(shape.m, shape.n),
      left_(shape.m),
      right_(shape.n),
      cluster_of_(shape.values()) {}

// Newton's series C + ∇C + ∇²C + ..., cut before its smallest term unless that is the last. So
// noise and jumps get a low order. Returns an estimate of the error's norm.
template <class Scalar>
double Restart<Scalar>::extrapolate(const Point<Scalar>& point, const Scalar* newest, Index earlier,
                                    double h) {
  const auto [m, n] = shape_;
  const Index size = m * n, terms = std::max<Index>(earlier, 1) + 1;
  Matrix<Scalar> series(terms, size);
  std::vector<double> squares(terms);
  for (Index e = 0; e < size; ++e) {
    Scalar* term = &series(0, e);
    for (Index j = 0; j <= earlier; ++j)
      term[j] = newest[e % m * n + e / m - j * size] / point.unit;
    if (earlier == 0) term[1] = term[0] - h * point.drift(e);
    for (Index j = 1; j < terms; ++j) {
      for (Index l = terms - 1; l >= j; --l) term[l] = term[l - 1] - term[l];
    }
    for (Index j = 0; j < terms; ++j) squares[j] += abs2(term[j]);
  }
  const Index least = std::min_element(squares.begin() + 1, squares.end()) - squares.begin();
  const bool falling = least == terms - 1 && squares[least] < squares[least - 1];
  for (Index e = 0; e < size; ++e) {
    next_(e) = 0;
    for (Index j = falling ? least : least - 1; j >= 0; --j) next_(e) += series(j, e);
  }
  const double error = falling ? squares[least] / std::sqrt(squares[least - 1])  //
                               : std::sqrt(squares[least]);
  return error + point.error_floor * std::sqrt(squares[0]);
}

template <class Scalar>
void Restart<Scalar>::decompose(const Point<Scalar>& point) {
  const bool tall = shape_.m >= shape_.n;
  svd_.decompose(next_, tall ? Op::kNone : Op::kAdjoint, linalg::SvdJob::kFull);
  std::copy_n(svd_.left().data(), svd_.left().size(), (tall ? left_ : right_).raw.data());
  copy_adjoint(svd_.right_adjoint(), (tall ? right_ : left_).raw);
  multiply<Scalar>(left_.raw, Op::kAdjoint, point.u, Op::kNone, left_.overlap);
  multiply<Scalar>(right_.raw, Op::kAdjoint, point.v, Op::kNone, right_.overlap);
}

template <class Scalar>
void Restart<Scalar>::find_clusters(double resolution) {
  const Vector<double>& values = svd_.values();
  rank_ = 0;
  while (rank_ < values.size() && values(rank_) > resolution) ++rank_;
  for (Index i = 0, first = 0; i < values.size(); ++i) {
    if (i == rank_ || (i < rank_ && values(first) - values(i) > resolution)) first = i;
    cluster_of_[i] = first;
  }
}

// The new value for each of the point's places, by how much of its vectors lies in each cluster.
template <class Scalar>
const Index* Restart<Scalar>::match() {
  const Index p = shape_.values();
  std::vector<double> score(p * p);
  for (const Side* side : {&left_, &right_}) {
    for (Index i = 0; i < (rank_ < p ? side->raw.cols() : p); ++i) {
      const Index first = cluster_of_[std::min(i, p - 1)];
      for (Index j = 0; j < p; ++j) score[first * p + j] += abs2(side->overlap(i, j));
    }
  }
  for (Index i = 0; i < p; ++i) {
    for (Index j = 0; j < p; ++j) score[i * p + j] = score[cluster_of_[i] * p + j];
  }
  return assignment_.solve(score.data(), p);
}

// Replaces the block by its polar factor, which solves the Procrustes problem.
template <class Scalar>
void Restart<Scalar>::make_unitary(Matrix<Scalar>& block) {
  if (block.size() == 1) {
    const double modulus = std::abs(block(0));
    block(0) = modulus > 0 ? block(0) / modulus : Scalar(1);
    return;
  }
  block_svd_.decompose(block, Op::kNone);
  multiply<Scalar>(block_svd_.left(), Op::kNone, block_svd_.right_adjoint(), Op::kNone, block);
}

template <class Scalar>
void Restart<Scalar>::rotate(Side& side, Index first, const Matrix<Scalar>& rotation,
                             const Places& places) {
  Matrix<Scalar> vectors(side.raw.rows(), rotation.cols());
  multiply<Scalar>(side.raw.middleCols(first, rotation.rows()), Op::kNone, rotation, Op::kNone,
                   vectors);
  for (Index j = 0; j < vectors.cols(); ++j) {
    std::copy_n(&vectors(0, j), vectors.rows(), &side.aligned(0, places[j]));
  }
}

// Both sides take one rotation. A value is negative where its two vectors disagree about the sign.
template <class Scalar>
void Restart<Scalar>::align_cluster(Index first, const Places& places) {
  const auto size = static_cast<Index>(places.size());
  Matrix<Scalar> block(size, size);
  std::vector<double> signs(size);
  for (Index j = 0; j < size; ++j) {
    const Scalar *u = &left_.overlap(first, places[j]), *v = &right_.overlap(first, places[j]);
    double agreement = 0;
    for (Index i = 0; i < size; ++i) agreement += std::real(times(conjugate(u[i]), v[i]));
    signs[j] = agreement < 0 ? -1 : 1;
    for (Index i = 0; i < size; ++i) block(i, j) = signs[j] * u[i] + v[i];
  }
  make_unitary(block);
  rotate(right_, first, block, places);
  for (Index e = 0; e < block.size(); ++e) block(e) *= signs[e / size];
  rotate(left_, first, block, places);
}

template <class Scalar>
void Restart<Scalar>::align_null_space(Side& side, Index first, Places places) {
  for (Index j = shape_.values(); j < side.raw.cols(); ++j) places.push_back(j);
  const auto size = static_cast<Index>(places.size());
  if (size == 0) return;
  Matrix<Scalar> block(size, size);
  for (Index j = 0; j < size; ++j) std::copy_n(&side.overlap(first, places[j]), size, &block(0, j));
  make_unitary(block);
  rotate(side, first, block, places);
}

template <class Scalar>
double Restart<Scalar>::advance(const Point<Scalar>& point, const Scalar* newest, Index earlier,
                                double h, double* state) {
  const auto [m, n] = shape_;
  const Index p = shape_.values();
  const double error = extrapolate(point, newest, earlier, h);
  if (!std::isfinite(error)) {
    std::fill_n(state, shape_.unknowns(), NAN);
    return 0;
  }
  decompose(point);
  find_clusters(kResolution * error / std::sqrt(static_cast<double>(p)));
  const Index* matched = match();
  Places places;
  for (Index first = 0; first <= rank_;
       first += std::max(static_cast<Index>(places.size()), Index{1})) {
    places.clear();
    for (Index j = 0; j < p; ++j) {
      if (cluster_of_[matched[j]] == first) places.push_back(j);
    }
    if (first < rank_) align_cluster(first, places);
  }
  align_null_space(left_, rank_, places);
  align_null_space(right_, rank_, places);

  const Matrix<Scalar>&u = left_.aligned, &v = right_.aligned;
  multiply<Scalar>(next_, Op::kNone, v, Op::kNone, scratch_);
  for (Index j = 0; j < p; ++j) {
    double value = 0;
    for (Index i = 0; i < m; ++i) value += std::real(times(conjugate(u(i, j)), scratch_(i, j)));
    state[j] = value * point.unit;
  }
  store_vectors(shape_, u, v, state);
  double change = 0;
  for (Index e = 0; e < m * m; ++e) change = std::max(change, abs2(u(e) - point.u(e)));
  for (Index e = 0; e < n * n; ++e) change = std::max(change, abs2(v(e) - point.v(e)));
  return std::sqrt(change);
}

template class Restart<double>;
template class Restart<Complex>;

}  // namespace tvsvd::zeroing
