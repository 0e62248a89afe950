import decimal
import importlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvsvd._autodiff._divided_differences import divided_differences


def test_neither_library_is_imported_until_it_is_asked_for():
    code = (
        "import inspect, sys, tvsvd; inspect.getmembers(tvsvd);"
        "assert not {'torch', 'jax'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["torch", "jax"])
def test_a_missing_library_gives_the_install_command(monkeypatch, name):
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"tvsvd.{name}", raising=False)
    with pytest.raises(ImportError, match=rf"pip install 'tvsvd\[{name}\]'"):
        importlib.import_module(f"tvsvd.{name}")


@pytest.mark.parametrize(
    ("function", "p"), [("expm", 0), ("logm", 0), *(("powm", p) for p in (0.5, -0.5, 1e-8, -7, 3))]
)
@given(st.floats(-9, 12), st.floats(-15.5, 12))
def test_divided_differences_keep_their_digits(function, p, size, gap):
    x = 10**size
    y = x * (1 + 10**gap)
    if function == "expm":
        x, y = 50 * size, 50 * size - 10**gap
    with decimal.localcontext(prec=60):
        f = {"expm": decimal.Decimal.exp, "logm": decimal.Decimal.ln}.get(
            function, lambda z: z ** decimal.Decimal(p)
        )
        first, second = decimal.Decimal(x), decimal.Decimal(y)
        second += abs(first) * decimal.Decimal("1e-30") * (x == y)
        expected = float((f(first) - f(second)) / (first - second))
    with np.errstate(all="ignore"):
        found = divided_differences(np, function, np.array([x, y]), np.array([y, x]), p)
    assert found == pytest.approx([expected] * 2, rel=1e-14, abs=0)
