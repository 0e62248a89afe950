// Eigen's JacobiSVD on each of a stack of complex matrices, for bench/smooth_svd.py.
#include <Eigen/SVD>
#include <complex>

namespace {

using Complex = std::complex<double>;

template <int kSize>
void decompose(long count, const Complex* a, Complex* u, double* s, Complex* vh) {
  using Sample = Eigen::Matrix<Complex, kSize, kSize, Eigen::RowMajor>;
  Eigen::JacobiSVD<Sample, Eigen::ComputeFullU | Eigen::ComputeFullV> svd;
  for (long t = 0; t < count; ++t) {
    const long offset = t * kSize * kSize;
    svd.compute(Sample(Sample::Map(a + offset)));
    Sample::Map(u + offset) = svd.matrixU();
    Sample::Map(vh + offset) = svd.matrixV().adjoint();
    Eigen::Matrix<double, kSize, 1>::Map(s + t * kSize) = svd.singularValues();
  }
}

}  // namespace

extern "C" __attribute__((visibility("default"))) void jacobi_svd(long count, long size,
                                                                  const Complex* a, Complex* u,
                                                                  double* s, Complex* vh) {
  if (size == 2) decompose<2>(count, a, u, s, vh);
  if (size == 4) decompose<4>(count, a, u, s, vh);
  if (size == 8) decompose<8>(count, a, u, s, vh);
  if (size == 16) decompose<16>(count, a, u, s, vh);
}
