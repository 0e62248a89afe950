"""Checks shared by the tests of pickled rigid-body and zeroing results."""

import dataclasses
import pickle
import re

import numpy as np
import pytest


def assert_same_fields(found, expected):
    assert type(found) is type(expected)
    assert vars(found).keys() == vars(expected).keys()
    for name, value in vars(expected).items():
        assert_same(getattr(found, name), value)


def assert_same(found, expected):
    if dataclasses.is_dataclass(expected):
        assert_same_fields(found, expected)
    elif isinstance(expected, dict):
        assert found.keys() == expected.keys()
        assert_same(tuple(found[key] for key in expected), tuple(expected.values()))
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif np.asarray(expected).dtype.kind in "fc":
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
    else:
        np.testing.assert_array_equal(found, expected)


def assert_pickle_is_public_and_versioned(result, number=1):
    data = pickle.dumps(result)
    assert not re.search(rb"tvsvd[\w.]*\._", data)
    assert_same_fields(pickle.loads(data), result)
    state = result.__getstate__()
    assert state["format"] == number
    with pytest.raises(ValueError, match=f"{type(result).__name__} .* format 99.*upgrade tvsvd"):
        object.__new__(type(result)).__setstate__(state | {"format": 99})
