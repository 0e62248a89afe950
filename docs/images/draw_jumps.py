"""Draws jumps.png, the README's picture, beside this file or at the path given."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import expm

import tvsvd

# A 3x3 matrix whose axes turn steadily, while two of its gains cross and one passes through zero.
rng = np.random.default_rng(3)
t = np.linspace(0, 4, 400)
gains = np.stack([2.3 + 0.8 * np.cos(1.5 * t), 1.3 + 0.25 * t, 0.8 - 0.3 * t], axis=-1)
left, right = (expm(0.5 * (1 + t[:, None, None]) * (k - k.T)) for k in rng.normal(size=(2, 3, 3)))
a = left * gains[:, None, :] @ right

figure, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(8, 4), layout="constrained")
results = {"numpy.linalg.svd(a)": np.linalg.svd(a), "tvsvd.svd(a)": tvsvd.svd(a)}
for (top, bottom), (title, (U, S, _)) in zip(axes.T, results.items(), strict=True):
    top.set_title(title, family="monospace")
    top.axhline(0, color="0.85", linewidth=0.8)
    top.plot(t, S)
    bottom.plot(t, U[:, 0, :])
    bottom.set(xlabel="t", xlim=(0, 4), xticks=range(5), yticks=(-1, 0, 1))
    for ax in (top, bottom):
        ax.spines[["top", "right"]].set_visible(False)
axes[0, 0].set_ylabel("singular values")
axes[1, 0].set_ylabel("first entry of\neach left vector")
figure.align_ylabels()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("jumps.png"), dpi=110)
