"""Fields on grids whose topology is known, and checks that use nothing but their vectors."""

import numpy as np

from matrices import gaussian

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def plane(*sizes):
    return np.meshgrid(*(np.linspace(-1, 1, n) for n in sizes), indexing="ij")


def torus(*sizes):
    return np.meshgrid(*(np.arange(n) * 2 * np.pi / n for n in sizes), indexing="ij")


def spin(*components):
    return np.einsum("k...,kij->...ij", np.broadcast_arrays(*components), PAULI)


def director(z):
    """Real matrices whose vectors turn by half the angle of z, and are tied where it vanishes."""
    return spin(z.imag, 0, z.real).real


def chern_insulator(x, y, mass=1):
    return spin(np.sin(x), np.sin(y), mass + np.cos(x) + np.cos(y))


def random_bands(rng, k, n, dtype=complex, coefficients=None):
    """A lattice model with random hoppings to the first and some second neighbours."""
    waves = [0 * k[0], *k, k[0] + k[-1], k[0] - k[-1]]
    hoppings = gaussian(rng, (len(waves), n, n)) if coefficients is None else coefficients
    h = np.einsum("w...,wij->...ij", np.exp(1j * np.array(waves)), hoppings)
    h = h + h.conj().mT
    return h if dtype is complex else h.real


def hessian(rng, shape, width):
    """Of Gaussian noise, smoothed over `width` points. It is periodic."""
    k = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in shape), indexing="ij")
    image = np.fft.fftn(rng.standard_normal(shape)) * np.exp(-sum(x**2 for x in k) * width**2 / 2)
    rows = [[np.fft.ifftn(-p * q * image).real for q in k] for p in k]
    return np.moveaxis(rows, (0, 1), (-2, -1))


def overlaps(v, periodic=False):
    """(edges, k), for the edges between unmasked points."""
    found = []
    for axis, closed in enumerate(np.broadcast_to(periodic, v.ndim - 2)):
        each = np.sum(v.conj() * np.roll(v, -1, axis), axis=-2).swapaxes(0, axis)
        found.append((each if closed else each[:-1]).reshape(-1, v.shape[-1]))
    edges = np.concatenate(found)
    return edges[~np.isnan(edges[:, 0])]


def seams(v, periodic=False):
    return np.sum(overlaps(v, periodic).real < 0, axis=0)
