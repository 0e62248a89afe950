"""The sigma plot of two lightly damped modes, with each gain staying on its own mode.

Sorted singular values trade places where the gains cross, and their directions jump by 90 degrees.

    python sigma_plot.py [picture.png]
"""

import sys

import numpy as np

import tvsvd

# Two equal masses, each tied to a wall and to the other. Forces go in and positions come out.
stiffness = np.array([[5.0, -4.0], [-4.0, 5.0]])
damping = 0.1 * np.eye(2) + 0.02 * stiffness
A = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, -damping]])
B, C = np.eye(4, 2, k=-2), np.eye(2, 4)

omega = np.geomspace(0.1, 10, 500)
response = C @ np.linalg.solve(1j * omega[:, None, None] * np.eye(4) - A, B)
path = tvsvd.svd(response, omega)

for curve, peak in enumerate(path.S.argmax(axis=0)):
    push = path.Vh[peak, curve].conj()
    print(
        f"gain {curve} peaks at {20 * np.log10(path.S[peak, curve]):.1f} dB and "
        f"{omega[peak]:.2f} rad/s, for forces in the ratio {(push[1] / push[0]).real:+.2f}"
    )
for crossing in path.crossings:
    print(f"the gains cross at {crossing.t:.2f} rad/s")

if len(sys.argv) > 1:
    ax = path.plot(log=True)
    ax.set(xscale="log", xlabel="frequency (rad/s)", ylabel="gain")
    ax.figure.savefig(sys.argv[1])
