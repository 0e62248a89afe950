"""Moving matrices with a planted SVD, for the tests of the zeroing method."""

import numpy as np


def draw(rng, shape, dtype=complex):
    values = rng.normal(size=shape)
    return values + 1j * rng.normal(size=shape) if np.dtype(dtype).kind == "c" else values


def turning(rng, size, dtype):
    """Functions giving a unitary matrix exp(tK) Q, and its derivative."""
    generator = draw(rng, (size, size), dtype)
    generator = generator - generator.conj().T
    generator /= np.linalg.norm(generator, 2) or 1
    speeds, basis = np.linalg.eigh(1j * generator)
    start = basis.conj().T @ np.linalg.qr(draw(rng, (size, size), dtype))[0]

    def q(t):
        matrix = (basis * np.exp(-1j * speeds * np.asarray(t)[..., None, None])) @ start
        return matrix if np.dtype(dtype).kind == "c" else matrix.real

    return q, lambda t: generator @ q(t)


def planted(rng, m, n, dtype=complex, values=None, slopes=None):
    """C(t), dC/dt and the signed values, which are values + slopes·t."""
    p = min(m, n)
    values = np.arange(p, 0.0, -1) if values is None else np.asarray(values, float)
    slopes = np.full(p, 0.05) if slopes is None else np.asarray(slopes, float)
    (u, du), (v, dv) = turning(rng, m, dtype), turning(rng, n, dtype)

    def s(t):
        return values + slopes * np.asarray(t)[..., None]

    def product(left, middle, right):
        return (left[..., :p] * middle[..., None, :]) @ right[..., :p].conj().mT

    def c(t):
        return product(u(t), s(t), v(t))

    def dc(t):
        return product(du(t), s(t), v(t)) + product(u(t), slopes, v(t)) + product(u(t), s(t), dv(t))

    return c, dc, s


def rebuilt(U, S, Vh):
    p = S.shape[-1]
    return (U[..., :p] * S[..., None, :]) @ Vh[..., :p, :]


def ordinary(rng, shape, tau, count, dtype=float):
    """Samples of K + P sin t + Q cos t for Gaussian matrices, and of its derivative."""
    t = tau * np.arange(count)[:, None, None]
    k, p, q = draw(rng, (3, *shape), dtype)
    return k + p * np.sin(t) + q * np.cos(t), p * np.cos(t) - q * np.sin(t)
