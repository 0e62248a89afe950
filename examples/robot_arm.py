"""A two-link arm swings its elbow through straight, where its Jacobian is singular.

The small singular value changes sign there and its vectors carry on, where NumPy's turn round.

    python robot_arm.py [picture.png]
"""

import sys

import numpy as np

import tvsvd

UPPER_ARM, FOREARM = 1.0, 0.8


def jacobian(t: float) -> np.ndarray:
    """From the speeds of the two joints to the velocity of the hand."""
    shoulder, elbow = 0.3 + 0.5 * t, 1.2 - t
    upper = UPPER_ARM * np.array([-np.sin(shoulder), np.cos(shoulder)])
    fore = FOREARM * np.array([-np.sin(shoulder + elbow), np.cos(shoulder + elbow)])
    return np.column_stack([upper + fore, fore])


t = np.linspace(0, 2.5, 200)
path = tvsvd.follow(jacobian, (0, 2.5), t_eval=t)

(singular,) = path.crossings
U, S, Vh = path(singular.t)
print(f"singular at t = {singular.t:.3f} s, where the hand cannot move along {U[:, 1].round(3)}")

sorted_svd = np.linalg.svd([jacobian(time) for time in t])
for name, (U, _, Vh) in {"NumPy": sorted_svd, "tvsvd": path}.items():
    step = max(np.linalg.norm(np.diff(x, axis=0), axis=1).max() for x in (U, Vh.mT))
    print(f"{name}: the largest step of a singular vector is {step:.3f}")

if len(sys.argv) > 1:
    ax = path.plot()
    ax.set(xlabel="time (s)", ylabel="hand speed per joint speed (m/rad)")
    ax.figure.savefig(sys.argv[1])
