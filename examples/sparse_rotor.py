"""The Campbell diagram of a shaft with two discs, from a sparse model with 404 unknowns.

Spin splits each bending mode into a backward and a forward whirl. `modes` follows six of them.

    python sparse_rotor.py [picture.png]
"""

import sys

import numpy as np
import scipy.sparse

import tvsvd

# Beam elements of a steel shaft in one plane, with a deflection and a slope at each node.
elements, length, radius = 100, 1.2, 0.025
h, area = length / elements, np.pi * radius**2
lengths = np.outer([1, h, 1, h], [1, h, 1, h])
bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] * lengths
inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]] * lengths
rows, columns = ((2 * np.arange(elements)[:, None] + x.ravel()).ravel() for x in np.indices((4, 4)))
k, m = (
    scipy.sparse.csr_array((np.tile(x.ravel(), elements), (rows, columns)))
    for x in (2.1e11 * area * radius**2 / 4 / h**3 * bending, 7800 * area * h / 420 * inertia)
)

# The bearings are at the ends, and are stiffer in one plane.
ends, discs = np.zeros((2, 2 * elements + 2))
ends[[0, -2]], discs[[60, 150]] = 1, (1, 0.6)
ends, discs, tilts = map(scipy.sparse.diags_array, (ends, discs, np.roll(discs, 1)))
K = scipy.sparse.block_diag([k + 2e7 * ends, k + 3e7 * ends])
M = scipy.sparse.block_diag([m + 30 * discs + 0.2 * tilts] * 2)
C = scipy.sparse.block_diag([4e3 * ends] * 2)
G = scipy.sparse.kron([[0, 1], [-1, 0]], 0.4 * tilts)

speed = np.linspace(0, 1200, 121)
path = tvsvd.modes(K, speed, mass=M, damping=lambda spin: C + spin * G, count=6)

for start, end in path.frequency[[0, -1]].T:
    print(f"{start:.2f} rad/s at rest becomes {end:.2f} rad/s")

if len(sys.argv) > 1:
    ax = path.plot()
    ax.plot(speed, speed, "k--", linewidth=0.8)
    ax.set_ylabel("frequency (rad/s)")
    ax.figure.axes[1].set_xlabel("spin (rad/s)")
    ax.figure.savefig(sys.argv[1])
