"""A phone spun about its middle axis flips over again and again. About the others, it does not.

Usage: python tumbling_body.py [picture.png]
"""

import sys

import numpy as np

from tvsvd import rigid

mass, sides = 0.2, np.array([0.15, 0.07, 0.008])  # kg and m
inertia = mass / 12 * (np.sum(sides**2) - sides**2)
velocity = 20 * np.eye(3) + 0.02  # rad/s: one throw about each axis, each a little off

path = rigid.integrate_3d(inertia, inertia * velocity, dt=0.002, steps=2500, order=8)

for axis, name in enumerate(["long", "middle", "short"]):
    flips = np.count_nonzero(np.diff(np.sign(path.momentum[axis, :, axis])))
    drift = np.ptp(path.energy[axis]) / path.energy[axis, 0]
    print(f"{name:>6} axis: {flips} flips in {path.t[-1]:g} s, energy kept to {drift:.0e}")

if len(sys.argv) > 1:
    ax = rigid.integrate_3d(inertia, inertia * velocity[1], dt=0.002, steps=2500, order=8).plot()
    ax.set_title("A phone spun about its middle axis")
    ax.figure.savefig(sys.argv[1], bbox_inches="tight")
