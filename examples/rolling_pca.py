"""Rolling PCA of twelve noisy series, with loadings that keep their sign from window to window.

python rolling_pca.py [picture.png]
"""

import sys

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import tvsvd

DAYS, SERIES, WINDOW = 1500, 12, 120

# Two hidden factors, whose loadings slowly turn, and noise.
rng = np.random.default_rng(0)
days = np.datetime64("2020-01-01") + np.arange(DAYS)
angle = 2 * np.pi * (np.arange(SERIES) / SERIES + np.arange(DAYS)[:, None] / DAYS)
first, second = rng.standard_normal((2, DAYS, 1))
data = 3 * first * np.cos(angle) + 1.5 * second * np.sin(angle)
data += 0.5 * rng.standard_normal((DAYS, SERIES))

# Decompose the covariances, not the windows: a window's rows shift by one at each step, so its
# left vectors do not move smoothly.
windows = sliding_window_view(data, WINDOW, axis=0)
centred = windows - windows.mean(axis=-1, keepdims=True)
covariance = centred @ centred.mT / (WINDOW - 1)
path = tvsvd.svd(covariance, days[WINDOW - 1 :], rank=2)

explained = path.S.sum(axis=-1) / np.trace(covariance, axis1=1, axis2=2)
print(f"two components explain {explained.mean():.0%} of the variance")
loadings = {"NumPy": np.linalg.svd(covariance).U[..., :2], "tvsvd": path.U}
for name, U in loadings.items():
    flips = np.count_nonzero(np.vecdot(U[1:], U[:-1], axis=1) < 0)
    print(f"{name}: the loadings flip sign {flips} times in {len(U)} windows")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 6), layout="constrained")
    path.plot(top).set(xlabel="", ylabel="variance")
    for name, U in loadings.items():
        bottom.plot(path.t, U[:, 3, 0], label=name)
    bottom.set_ylabel("loading of series 3 on component 0")
    bottom.legend()
    figure.savefig(sys.argv[1])
