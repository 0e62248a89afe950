"""Measures, layouts and strategies shared by the tests of tvsvd.linalg and tvsvd.rigid."""

import numpy as np
from hypothesis import strategies as st

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
batches = st.sampled_from([(), (), (1,), (3,), (2, 2), (0,)])
layouts = st.sampled_from(
    [
        np.ascontiguousarray,
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: a[..., ::-1, :].copy()[..., ::-1, :],
        lambda a: a.astype(a.dtype.newbyteorder()),
    ]
)

NOT_SQUARE_MATRICES = [
    (None, TypeError, "must hold real or complex numbers"),
    ("text", TypeError, "must hold real or complex numbers"),
    (1.0, ValueError, "must be a square matrix"),
    (np.ones(3), ValueError, "must be a square matrix"),
    (np.ones((2, 3)), ValueError, "must be a square matrix"),
    ([[1, 2], [3]], ValueError, "not a regular array"),
    ([[0, np.nan], [0, 0]], ValueError, r"\[0, 1\] is nan"),
    ([[0, 0], [np.inf, 0]], ValueError, r"\[1, 0\] is inf"),
    (np.ma.masked_equal(np.eye(2), 0), ValueError, "is masked"),
    (np.broadcast_to(0.0, (10**13, 2, 2)), MemoryError, "GiB"),
]


def skew(rng, *shape):
    a = rng.standard_normal((*shape, shape[-1]))
    return a - a.mT


def assert_rotation(x, tol=2e-15):
    n = x.shape[-1]
    x = x.astype(float)
    assert np.all(np.linalg.norm(x.mT @ x - np.eye(n), axis=(-2, -1)) <= tol * n)
    assert np.all(np.linalg.det(x) > 0.99)
