"""Sequences of matrices with known answers, and the checks that every SVD must pass."""

from pathlib import Path

import numpy as np
import pytest

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def load_data(name):
    file = DATA / f"{name}.npz"
    if not file.exists():
        pytest.skip(f"the measured data set {name} is not beside this checkout")
    with np.load(file) as arrays:
        return arrays["A"], arrays["t"]


def gaussian(rng, shape, dtype=np.complex128):
    x = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        x = x + 1j * rng.standard_normal(shape)
    return x.astype(dtype)


def smooth(rng, t, m, n, dtype=np.complex128, batch=()):
    """C0 + C1 sin t + C2 cos 1.3t."""
    c = gaussian(rng, (3, *batch, 1, m, n), dtype)
    t = np.asarray(t)[:, None, None]
    return (c[0] + c[1] * np.sin(t) + c[2] * np.cos(1.3 * t)).astype(dtype)


def turning(rng, size, dtype):
    """A function giving the unitary matrices Q exp(t K), with |K| = 1."""
    k = gaussian(rng, (size, size), np.promote_types(dtype, np.float64))
    rates, axes = np.linalg.eigh(1j * (k - k.conj().T))
    rates /= max(abs(rates).max(), 1e-300)
    start = np.linalg.qr(gaussian(rng, (size, size), k.dtype)).Q

    def at(t):
        q = start @ (axes * np.exp(1j * np.multiply.outer(t, rates))[..., None, :]) @ axes.conj().T
        q = q if np.iscomplexobj(k) else q.real
        return q @ (3 * np.eye(size) - q.conj().mT @ q) / 2

    return at


def planted(rng, t, curves, m, n, dtype):
    """Samples with the given curves (T, min(m, n)), and the vectors U and Vh that made them."""
    k = min(m, n)
    U, Vh = turning(rng, m, dtype)(t)[..., :k], turning(rng, n, dtype)(t)[..., :k, :]
    return ((U * curves[:, None, :]) @ Vh).astype(dtype), U, Vh


def roughness(U, Vh):
    return sum(np.sum(abs(np.diff(x, axis=-3)) ** 2) for x in (U, Vh))


def svd_errors(a, factors):
    """The worst relative residual and loss of orthogonality, worked out independently."""
    U, S, Vh = (np.asarray(x).astype(np.clongdouble if a.size < 2000 else complex) for x in factors)
    a = a.astype(U.dtype)
    k = S.shape[-1]
    scale = np.maximum(abs(a.real), abs(a.imag)).max(axis=(-2, -1), keepdims=True)
    scale[scale == 0] = 1
    a = a.real / scale + 1j * (a.imag / scale)

    def norm(x):
        return np.sqrt((abs(x) ** 2).sum(axis=(-2, -1)))

    error = norm(a - (U[..., :k] * (S.real[..., None, :] / scale)) @ Vh[..., :k, :])
    residual = error / np.where(norm(a) > 0, norm(a), np.finfo(float).tiny)
    left = norm(U.conj().mT @ U - np.eye(U.shape[-1]))
    right = norm(Vh @ Vh.conj().mT - np.eye(Vh.shape[-2]))
    return float(residual.max()), float(np.maximum(left, right).max())


def promised(a, dtype):
    return 20 * np.finfo(dtype).eps * max(a.shape[-2:])


def assert_svd(a, factors):
    residual, orthogonality = svd_errors(a, factors)
    assert residual <= promised(a, factors[1].dtype)
    assert orthogonality <= promised(a, factors[1].dtype)
