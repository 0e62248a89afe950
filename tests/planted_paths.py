"""Curves that are hard to follow, on t in [0, 2]. Each starts non-negative and descending."""

import numpy as np

CURVES = {
    "apart": lambda t: [4 + t, 2 + np.sin(t), 1 - t / 4],
    "crossing": lambda t: [3 - t, 1 + t, 0.5 + 0 * t],
    "crossing off the grid": lambda t: [3 - t, 1.137 + t, 0.5 + 0 * t],
    "through zero": lambda t: [4 + t, 2 + 0 * t, 1 - t],
    "through zero off the grid": lambda t: [4 + t, 2 + 0 * t, 0.871 - t],
    "through zero and back": lambda t: [4 + t, 2 + 0 * t, (t - 0.5) * (t - 1.43)],
    "two through zero": lambda t: [4 + t, 2 - 2 * t, 1 - t],
    "all through zero": lambda t: [3 * (1 - t), 2 * (1 - t), 1 - t],
    "all through zero off the grid": lambda t: np.outer([3, 2, 1], 0.93 - t),
    "opposite signs meeting": lambda t: [3 + t, 1 + 0 * t, 0.5 - t],
    "three meeting": lambda t: [3 - t, 2 + 0 * t, 1 + t],
    "touching": lambda t: [2 + (t - 1) ** 2, 2 + 0 * t, 1 + 0 * t],
    "repeated": lambda t: [3 + t, 3 + t, 1 + 0 * t],
    "repeated and crossed": lambda t: [3 - t, 1 + t, 1 + t],
    "repeated through zero": lambda t: [3 + t, 0.9 - t, 0.9 - t],
    "rank deficient": lambda t: [3 - t, 1 + t, 0 * t],
    "rank one": lambda t: [2 + np.sin(t), 0 * t, 0 * t],
    "rank deficient through zero": lambda t: [3 + t, 1 - t, 0 * t],
    "equal at first": lambda t: [2 + t, 2 + 0 * t, 2 - t / 2],
    "zero at first": lambda t: [3 * t, 2 * t, t],
    "singular at first": lambda t: [3 + t, 2 + 0 * t, t / 2],
}
SHAPES = [(3, 3), (5, 3), (3, 4)]


def curves(name, t):
    return np.stack(list(CURVES[name](t)), axis=-1)
